sonde_module(render USES base space plot LIBRARIES nlohmann_json::nlohmann_json)
