# How every target of the project is compiled, and the helpers that declare them.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_UNITY_BUILD ${SONDE_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

add_compile_options(-Wall -Wextra -Wpedantic -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 raises these inside std::string, std::optional and Eigen on correct code.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(SONDE_WERROR)
  add_compile_options(-Werror)
endif()
if(SONDE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

# sonde_module(NAME [USES modules...] [LIBRARIES private libraries...])
# Makes the static library sonde_NAME from every source in and below the current folder.
function(sonde_module name)
  cmake_parse_arguments(ARG "" "" "USES;LIBRARIES" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(TRANSFORM ARG_USES PREPEND sonde_)
  add_library(sonde_${name} STATIC ${sources})
  target_include_directories(sonde_${name} PUBLIC ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(sonde_${name} PUBLIC ${ARG_USES} PRIVATE ${ARG_LIBRARIES})
endfunction()

# sonde_test(NAME [USES modules...] [LIBRARIES libraries...] [NEEDS programs and plugins...])
# Makes the Catch2 program test_NAME from every source in the current folder.
function(sonde_test name)
  cmake_parse_arguments(ARG "" "" "USES;LIBRARIES;NEEDS" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  list(TRANSFORM ARG_USES PREPEND sonde_)
  add_executable(test_${name} ${sources})
  target_link_libraries(test_${name} PRIVATE sonde_test_support ${ARG_USES} ${ARG_LIBRARIES})
  set_target_properties(test_${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  # The code under test is optimised already; optimising Catch2's macros only slows the build.
  target_compile_options(test_${name} PRIVATE -O0)
  if(ARG_NEEDS)
    add_dependencies(test_${name} ${ARG_NEEDS})
  endif()
  add_test(NAME ${name} COMMAND test_${name})
endfunction()
