sonde_test(setup USES config NEEDS sonde sonde-sim)
