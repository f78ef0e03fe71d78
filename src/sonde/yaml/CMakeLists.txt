sonde_module(yaml USES base table LIBRARIES PkgConfig::YamlCpp)
