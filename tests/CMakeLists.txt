find_package(Catch2 REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(sonde_test_support STATIC ${support_sources})
set_target_properties(sonde_test_support PROPERTIES UNITY_BUILD OFF POSITION_INDEPENDENT_CODE OFF)
target_include_directories(sonde_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(sonde_test_support PUBLIC Catch2::Catch2 sonde_base)
target_compile_options(sonde_test_support PRIVATE -O0)
set_source_files_properties(support/paths.cpp PROPERTIES COMPILE_DEFINITIONS
  "SONDE_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";SONDE_BUILD_DIR=\"${PROJECT_BINARY_DIR}\"")

# Every suite would parse these again. They hold nothing of ours, so no edit rebuilds them.
target_precompile_headers(sonde_test_support PRIVATE support/catch.h <fmt/format.h> <algorithm>
  <chrono> <filesystem> <fstream> <functional> <map> <optional> <random> <set> <span> <thread>)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite ${suites})
  get_filename_component(directory ${suite} DIRECTORY)
  add_subdirectory(${directory})
endforeach()
