add_executable(bench_uncertainty main.cpp failure_probability.cpp propagation.cpp)
target_link_libraries(bench_uncertainty PRIVATE sonde_goals sonde_study)
target_compile_definitions(bench_uncertainty PRIVATE
  "SONDE_CORPUS_STUDIES=\"${PROJECT_SOURCE_DIR}/bench/corpus/studies\""
  "SONDE_CORPUS_PLUGINS=\"${PROJECT_BINARY_DIR}/corpus\"")
add_dependencies(bench_uncertainty corpus_plugins)
