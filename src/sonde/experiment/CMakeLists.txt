sonde_module(experiment USES base space stats table render model policy analysis optimize sim config import plot study
  LIBRARIES nlohmann_json::nlohmann_json)
target_compile_definitions(sonde_experiment PRIVATE SONDE_VERSION="${PROJECT_VERSION}")
