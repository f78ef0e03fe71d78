sonde_module(goals USES base space stats render yaml model policy analysis optimize)
