# The corpus's own simulators, as plugins in corpus/ of the build directory. This directory also
# configures on its own, so that the harness can evaluate any sonde binary without building another.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  cmake_minimum_required(VERSION 3.21)
  project(sonde_corpus LANGUAGES CXX)
  include(../../cmake/Targets.cmake)
  add_library(sonde_plugin_support STATIC
    ../../plugins/support/inputs.cpp ../../plugins/support/random_stream.cpp)
  target_include_directories(sonde_plugin_support PUBLIC ../../plugins)
  target_compile_options(sonde_plugin_support PUBLIC -ffp-contract=off)
endif()

add_custom_target(corpus_plugins)
file(GLOB simulators CONFIGURE_DEPENDS simulators/*.cpp)
foreach(source ${simulators})
  get_filename_component(name ${source} NAME_WE)
  add_library(corpus_plugin_${name} MODULE ${source})
  target_link_libraries(corpus_plugin_${name} PRIVATE sonde_plugin_support)
  set_target_properties(corpus_plugin_${name} PROPERTIES
    OUTPUT_NAME ${name} PREFIX "" SUFFIX .so LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/corpus)
  add_dependencies(corpus_plugins corpus_plugin_${name})
endforeach()

add_executable(corpus_replicate replicate.cpp)
target_link_libraries(corpus_replicate PRIVATE sonde_plugin_support ${CMAKE_DL_LIBS})
set_target_properties(corpus_replicate PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/corpus)
