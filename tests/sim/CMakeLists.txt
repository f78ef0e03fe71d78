# A plugin that fails on request, and the same plugin built for a later ABI.
foreach(plugin test_plugin future_plugin)
  add_library(${plugin} MODULE plugins/test_plugin.c)
  target_include_directories(${plugin} PRIVATE ${PROJECT_SOURCE_DIR}/plugins)
  set_target_properties(${plugin} PROPERTIES
    PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
endforeach()
target_compile_definitions(future_plugin PRIVATE ABI_STEP=1)

sonde_test(sim USES sim LIBRARIES nlohmann_json::nlohmann_json NEEDS sonde-helper sonde-sim test_plugin future_plugin)
if(SONDE_SANITIZE_THREADS)
  # It turns vfork into fork, so a child cannot say why it did not start.
  target_compile_definitions(test_sim PRIVATE SONDE_NO_VFORK)
endif()
