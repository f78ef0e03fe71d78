add_executable(bench_accuracy main.cpp problems.cpp)
target_link_libraries(bench_accuracy PRIVATE sonde_study sonde_config sonde_sim Boost::program_options)
add_dependencies(bench_accuracy sonde-sim)
