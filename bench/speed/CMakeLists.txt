add_executable(bench_scaling scaling.cpp ../accuracy/problems.cpp)
target_link_libraries(bench_scaling PRIVATE sonde_model)
