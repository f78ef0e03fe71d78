sonde_test(docs NEEDS sonde sonde-sim)
