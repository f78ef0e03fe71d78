sonde_test(table USES table LIBRARIES PkgConfig::Zlib)
