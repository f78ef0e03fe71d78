sonde_test(study_editing USES stats store LIBRARIES nlohmann_json::nlohmann_json NEEDS sonde)
