sonde_module(import USES base stats space table yaml config)
