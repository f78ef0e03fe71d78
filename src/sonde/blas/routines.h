// Each BLAS and LAPACK subroutine that sonde or Eigen calls, with its number of arguments. For
// LAPACK that includes a length for each string. The build reads this list, and a test finds any
// routine that is missing from it.
SONDE_ROUTINE(daxpy_, 6)
SONDE_ROUTINE(dgemm_, 13)
SONDE_ROUTINE(dgemv_, 11)
SONDE_ROUTINE(dsymm_, 12)
SONDE_ROUTINE(dsymv_, 10)
SONDE_ROUTINE(dsyrk_, 10)
SONDE_ROUTINE(dtrmm_, 11)
SONDE_ROUTINE(dtrmv_, 8)
SONDE_ROUTINE(dtrsm_, 11)

SONDE_ROUTINE(dlauum_, 6)
SONDE_ROUTINE(dpotrf_, 6)
SONDE_ROUTINE(dsyev_, 11)
SONDE_ROUTINE(dtrtri_, 8)
