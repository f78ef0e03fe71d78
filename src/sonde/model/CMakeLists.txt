sonde_module(model USES base space stats LIBRARIES PkgConfig::NLopt)
target_link_libraries(sonde_model PUBLIC Eigen3::Eigen PkgConfig::OpenBLAS)
# OpenBLAS picks its vector instructions at run time, which Eigen's own products cannot.
target_compile_definitions(sonde_model PUBLIC EIGEN_USE_BLAS)
target_compile_options(sonde_model PRIVATE -fopenmp-simd -ffp-contract=fast -fno-math-errno -fno-trapping-math)
