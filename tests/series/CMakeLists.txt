sonde_test(series USES stats)
