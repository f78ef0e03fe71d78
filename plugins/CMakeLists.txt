# Each file in simulators/ is one plugin. Nothing here uses the code in src.
add_library(sonde_plugin_support STATIC support/inputs.cpp support/random_stream.cpp)
target_include_directories(sonde_plugin_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
# Without fused multiply-adds a seed gives the same run on x86-64 and arm64.
target_compile_options(sonde_plugin_support PUBLIC -ffp-contract=off)

set(plugin_dir ${CMAKE_INSTALL_LIBDIR}/sonde/plugins)
add_custom_target(sonde_plugins)
file(GLOB simulators CONFIGURE_DEPENDS simulators/*.cpp)
foreach(source ${simulators})
  get_filename_component(name ${source} NAME_WE)
  add_library(sonde_plugin_${name} MODULE ${source})
  target_link_libraries(sonde_plugin_${name} PRIVATE sonde_plugin_support)
  set_target_properties(sonde_plugin_${name} PROPERTIES
    OUTPUT_NAME ${name} PREFIX "" SUFFIX .so LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/plugins)
  add_dependencies(sonde_plugins sonde_plugin_${name})
  install(TARGETS sonde_plugin_${name} LIBRARY DESTINATION ${plugin_dir})
endforeach()

file(RELATIVE_PATH plugins_from_programs
  ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/sonde/plugins)
add_executable(sonde-sim sonde-sim/catalogue.cpp sonde-sim/host.cpp sonde-sim/main.cpp)
target_include_directories(sonde-sim PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(sonde-sim PRIVATE
  SONDE_VERSION="${PROJECT_VERSION}" SONDE_INSTALLED_PLUGINS="${plugins_from_programs}")
target_link_libraries(sonde-sim PRIVATE fmt::fmt ${CMAKE_DL_LIBS})
set_target_properties(sonde-sim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(sonde-sim sonde_plugins)
install(TARGETS sonde-sim)
