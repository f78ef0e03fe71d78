# The directory of sonde_plugin.h, unless it is installed where the compiler looks.
SONDE_INCLUDE ?= ../../plugins

maintenance.so: maintenance.c
	$(CC) -O2 -Wall -shared -fPIC -I"$(SONDE_INCLUDE)" -o $@ $< -lm
