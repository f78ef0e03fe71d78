sonde_test(papers NEEDS sonde sonde-sim)
