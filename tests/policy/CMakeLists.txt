sonde_test(policy USES analysis optimize policy study LIBRARIES nlohmann_json::nlohmann_json NEEDS sonde)
