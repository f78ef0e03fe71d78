sonde_test(host USES sim LIBRARIES sonde::sonde PkgConfig::OpenBLAS NEEDS sonde-helper)

add_test(NAME blas_routines COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_routines
  ${PROJECT_SOURCE_DIR}/src/sonde/blas/routines.h $<TARGET_FILE:sonde> $<TARGET_FILE:sonde_api>)
