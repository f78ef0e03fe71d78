sonde_test(slurm NEEDS sonde sonde-helper sonde-sim)
set_tests_properties(slurm PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED: no Slurm")
