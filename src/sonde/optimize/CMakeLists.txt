sonde_module(optimize USES base space stats model policy analysis)
