sonde_module(plot USES base)
