sonde_module(policy USES base space stats render model)
