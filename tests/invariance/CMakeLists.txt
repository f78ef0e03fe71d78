sonde_test(invariance USES stats LIBRARIES nlohmann_json::nlohmann_json NEEDS sonde)
