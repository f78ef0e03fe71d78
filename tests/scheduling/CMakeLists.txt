sonde_test(scheduling USES sim NEEDS sonde-helper)
