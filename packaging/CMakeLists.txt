# What is installed, beside the plugins and helpers that their own directories install. Each part finds
# the others by relative paths, so the tree can be moved.
include(CMakePackageConfigHelpers)

install(TARGETS sonde)
install(TARGETS sonde_api sonde_plugin_header EXPORT sonde-targets)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/src/sonde/api/include/ TYPE INCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/plugins/sonde_plugin.h TYPE INCLUDE)

set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/sonde)
install(EXPORT sonde-targets NAMESPACE sonde:: FILE sonde-config.cmake DESTINATION ${cmake_dir})
write_basic_package_version_file(sonde-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/sonde-config-version.cmake DESTINATION ${cmake_dir})

# Studies that were run in the source tree leave their data there.
set(data_dir ${CMAKE_INSTALL_DATADIR}/sonde)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/configs ${PROJECT_SOURCE_DIR}/examples
        DESTINATION ${data_dir} USE_SOURCE_PERMISSIONS
        REGEX "/(build|__pycache__|\\.[^/]*|[^/]*\\.(db[^/]*|runs|results|so|html))$" EXCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/schema/study.schema.json DESTINATION ${data_dir})

set(doc_dir ${CMAKE_INSTALL_DATADIR}/doc/sonde)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${doc_dir})
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${doc_dir} OPTIONAL)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${doc_dir} RENAME copyright)

# The program writes its own man pages and completion, so they always match its options.
if(NOT CMAKE_CROSSCOMPILING)
  add_custom_command(OUTPUT sonde.bash _sonde sonde.fish
    COMMAND ${CMAKE_COMMAND} -E rm -rf man1
    COMMAND sonde man --folder man1
    COMMAND gzip -9nr man1
    COMMAND sonde completion bash > sonde.bash
    COMMAND sonde completion zsh > _sonde
    COMMAND sonde completion fish > sonde.fish
    DEPENDS sonde
    COMMENT "Writing man pages and shell completion")
  add_custom_target(sonde_manuals ALL DEPENDS sonde.bash)
  set(generated_dir ${CMAKE_CURRENT_BINARY_DIR})
  install(DIRECTORY ${generated_dir}/man1 TYPE MAN)
  install(FILES ${generated_dir}/sonde.bash RENAME sonde
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  install(FILES ${generated_dir}/_sonde DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
  install(FILES ${generated_dir}/sonde.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The sonde developers" CACHE STRING "The package's maintainer")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_PACKAGE_DESCRIPTION
    "sonde runs a simulator where runs help most, and builds a metamodel of it with\nerror bars. This package has the program, the C++ library and their headers.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "slurm-client, sqlite3")
  # CPack could write these, but it would warn of each plugin, which rightly has no soname.
  file(CONFIGURE OUTPUT shlibs
       CONTENT "libsonde ${PROJECT_VERSION_MAJOR} sonde (>= ${PROJECT_VERSION})\n")
  file(CONFIGURE OUTPUT triggers CONTENT "activate-noawait ldconfig\n")
  set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
      ${CMAKE_CURRENT_BINARY_DIR}/shlibs ${CMAKE_CURRENT_BINARY_DIR}/triggers)
  set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
  include(CPack)
endif()
