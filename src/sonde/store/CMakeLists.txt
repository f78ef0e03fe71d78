sonde_module(store USES base space table LIBRARIES PkgConfig::SQLite)
