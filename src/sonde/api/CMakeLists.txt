# The shared library. It exports only what include/sonde/sonde.h declares.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(sonde_api SHARED ${sources})
add_library(sonde::sonde ALIAS sonde_api)
set_target_properties(sonde_api PROPERTIES
  OUTPUT_NAME sonde EXPORT_NAME sonde VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(sonde_api PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(sonde_api INTERFACE cxx_std_17)
target_compile_definitions(sonde_api PRIVATE SONDE_VERSION="${PROJECT_VERSION}")
target_link_libraries(sonde_api PRIVATE sonde_commands)
target_link_options(sonde_api PRIVATE LINKER:--exclude-libs,ALL)
add_dependencies(sonde_api sonde-helper sonde-sim)

# For those who write a plugin.
add_library(sonde_plugin_header INTERFACE)
add_library(sonde::plugin ALIAS sonde_plugin_header)
set_target_properties(sonde_plugin_header PROPERTIES EXPORT_NAME plugin)
target_include_directories(sonde_plugin_header INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/plugins> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
