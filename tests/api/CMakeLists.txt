sonde_test(api LIBRARIES sonde::sonde NEEDS sonde)
