sonde_test(simulators USES sim stats NEEDS sonde-sim)
target_compile_definitions(test_simulators PRIVATE
  $<TARGET_PROPERTY:sonde-sim,COMPILE_DEFINITIONS>)
