add_executable(bench_design benchmarks.cpp main.cpp problems.cpp)
target_link_libraries(bench_design PRIVATE sonde_optimize sonde_study)
