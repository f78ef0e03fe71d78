sonde_test(expression USES space)
