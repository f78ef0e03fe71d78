sonde_test(plot USES plot stats)
