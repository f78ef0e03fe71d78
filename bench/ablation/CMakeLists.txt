add_executable(bench_ablation main.cpp)
target_link_libraries(bench_ablation PRIVATE sonde_model)

add_executable(ablate_search search.cpp search_problems.cpp)
target_link_libraries(ablate_search PRIVATE sonde_goals sonde_study ${CMAKE_DL_LIBS})
target_include_directories(ablate_search PRIVATE ${PROJECT_SOURCE_DIR}/plugins)
target_compile_definitions(ablate_search PRIVATE SONDE_BUILD_DIRECTORY="${PROJECT_BINARY_DIR}")
