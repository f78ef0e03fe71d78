sonde_module(blas USES base LIBRARIES Boost::headers ${OpenBLAS_LINK_LIBRARIES})

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS routines.h)
file(STRINGS routines.h routines REGEX "^SONDE_ROUTINE")
list(TRANSFORM routines REPLACE ".*\\((.*),.*" "LINKER:--wrap=\\1")
target_link_options(sonde_blas INTERFACE ${routines})

# Whoever uses OpenBLAS does so through this module.
set_property(TARGET PkgConfig::OpenBLAS APPEND PROPERTY INTERFACE_LINK_LIBRARIES sonde_blas)
