sonde_test(analysis USES analysis goals)
