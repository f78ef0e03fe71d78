sonde_test(processes NEEDS sonde sonde-helper test_plugin)
