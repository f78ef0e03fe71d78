sonde_test(stats USES stats)
