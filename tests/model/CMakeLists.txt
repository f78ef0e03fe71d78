sonde_test(model USES model LIBRARIES PkgConfig::NLopt ${CMAKE_DL_LIBS})

# The whole suite is too slow under ThreadSanitizer.
if(SONDE_SANITIZE_THREADS)
  add_test(NAME model_threads COMMAND test_model "*number of threads*,samples *")
endif()
