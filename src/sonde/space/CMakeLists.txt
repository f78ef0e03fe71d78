sonde_module(space USES base stats LIBRARIES Boost::headers)
