sonde_test(report USES report goals LIBRARIES nlohmann_json::nlohmann_json NEEDS sonde)
