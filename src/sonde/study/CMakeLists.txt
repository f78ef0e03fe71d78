sonde_module(study USES base space stats table model policy analysis sim store config)
