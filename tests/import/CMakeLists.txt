sonde_test(import USES import LIBRARIES PkgConfig::Zlib)
