sonde_test(base USES base)
