sonde_test(inputs USES study goals NEEDS sonde)
