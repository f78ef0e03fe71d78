sonde_module(table USES base
  LIBRARIES Boost::headers nlohmann_json::nlohmann_json PkgConfig::Expat PkgConfig::Icu PkgConfig::Zip PkgConfig::Zlib)
