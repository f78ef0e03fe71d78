sonde_module(sim USES base space stats table
  LIBRARIES Boost::filesystem Boost::regex nlohmann_json::nlohmann_json Threads::Threads
 ${CMAKE_DL_LIBS})
target_include_directories(sonde_sim PRIVATE ${PROJECT_SOURCE_DIR}/plugins)

file(RELATIVE_PATH home_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/sonde)
file(RELATIVE_PATH bin_from_home ${CMAKE_INSTALL_FULL_LIBDIR}/sonde ${CMAKE_INSTALL_FULL_BINDIR})
set_property(SOURCE installation.cpp PROPERTY COMPILE_DEFINITIONS
  SONDE_HOME_FROM_BIN="${home_from_bin}" SONDE_BIN_FROM_HOME="${bin_from_home}"
  SONDE_BUILD_TREE="${PROJECT_BINARY_DIR}")

add_executable(sonde-helper ${PROJECT_SOURCE_DIR}/src/helper/main.cpp)
target_link_libraries(sonde-helper PRIVATE sonde_sim)
set_target_properties(sonde-helper PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS sonde-helper RUNTIME DESTINATION ${CMAKE_INSTALL_LIBDIR}/sonde)
