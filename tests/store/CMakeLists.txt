sonde_test(store USES store)
