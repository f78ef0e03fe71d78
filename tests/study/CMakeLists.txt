sonde_test(study USES study)
