# The Python package: build/python/sonde in a build directory, and the component `python` for a wheel.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module
             OPTIONAL_COMPONENTS ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

set(package ${PROJECT_BINARY_DIR}/python/sonde)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(sonde_python STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
set_target_properties(sonde_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
target_compile_definitions(sonde_python PRIVATE SONDE_VERSION="${PROJECT_VERSION}")
target_link_libraries(sonde_python PRIVATE sonde_commands)
target_link_options(sonde_python PRIVATE LINKER:--exclude-libs,ALL)
add_dependencies(sonde_python sonde sonde-sim)

# Exclude nanobind's sources from linting and compiler warnings.
get_directory_property(libraries BUILDSYSTEM_TARGETS)
list(FILTER libraries INCLUDE REGEX "^nanobind")
set_target_properties(${libraries} PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
set_property(TARGET ${libraries} APPEND PROPERTY COMPILE_OPTIONS -w)

set(source_directory ${PROJECT_SOURCE_DIR}/python/sonde)
file(GLOB modules CONFIGURE_DEPENDS ${source_directory}/*.py ${source_directory}/*.pyi
     ${source_directory}/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(module ${modules})
  get_filename_component(name ${module} NAME)
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC)
endforeach()

# The package directory is an installation prefix, so the usual relative paths apply.
set(wheel COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS sonde_python DESTINATION sonde ${wheel})
install(FILES ${modules} DESTINATION sonde ${wheel})
install(TARGETS sonde sonde-sim DESTINATION sonde/${CMAKE_INSTALL_BINDIR} ${wheel})
install(TARGETS sonde-helper DESTINATION sonde/${CMAKE_INSTALL_LIBDIR}/sonde ${wheel})
get_target_property(plugins sonde_plugins MANUALLY_ADDED_DEPENDENCIES)
install(TARGETS ${plugins} DESTINATION sonde/${CMAKE_INSTALL_LIBDIR}/sonde/plugins ${wheel})
install(FILES ${PROJECT_SOURCE_DIR}/plugins/sonde_plugin.h DESTINATION sonde/include ${wheel})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/configs DESTINATION sonde/${CMAKE_INSTALL_DATADIR}/sonde
        ${wheel} FILES_MATCHING PATTERN *.yaml)
