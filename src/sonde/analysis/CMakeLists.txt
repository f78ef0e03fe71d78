sonde_module(analysis USES base space stats model policy)
