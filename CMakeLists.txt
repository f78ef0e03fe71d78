cmake_minimum_required(VERSION 3.21)
if(SKBUILD)
  include(cmake/MissingPackages.cmake)
endif()
project(sonde VERSION 1.1.0 LANGUAGES C CXX
  DESCRIPTION "Adaptive stochastic-kriging studies of slow, noisy simulators")

option(SONDE_BUILD_TESTS "Build the tests" OFF)
option(SONDE_BUILD_BENCH "Build the benchmarks" OFF)
option(SONDE_BUILD_PYTHON "Build the Python package, for a Python that has nanobind" OFF)
option(SONDE_WERROR "Treat compiler warnings as errors" OFF)
option(SONDE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(SONDE_SANITIZE_THREADS "Build with the thread sanitizer" OFF)
option(SONDE_UNITY "Compile each module's sources together, which is several times quicker" ON)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

if(SONDE_BUILD_TESTS)
  enable_testing()
endif()

# Each module names the modules it may use, so a dependency that points the wrong way fails to link.
foreach(module base blas space stats table render yaml model policy analysis optimize goals sim store config
               import plot study experiment report codegen commands api)
  add_subdirectory(src/sonde/${module})
endforeach()
add_subdirectory(plugins)
add_subdirectory(src/cli)
add_subdirectory(packaging)
if(SONDE_BUILD_PYTHON)
  add_subdirectory(src/python)
endif()

if(SONDE_BUILD_BENCH)
  add_subdirectory(bench)
elseif(SONDE_BUILD_TESTS)
  add_subdirectory(bench/corpus EXCLUDE_FROM_ALL)
endif()
if(SONDE_BUILD_TESTS)
  add_subdirectory(tests)
endif()
