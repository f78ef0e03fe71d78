sonde_test(examples NEEDS sonde sonde-helper)
