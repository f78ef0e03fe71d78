sonde_test(cli USES stats store LIBRARIES nlohmann_json::nlohmann_json NEEDS sonde sonde-sim)
