sonde_test(experiment USES stats experiment LIBRARIES nlohmann_json::nlohmann_json NEEDS sonde sonde-sim)
