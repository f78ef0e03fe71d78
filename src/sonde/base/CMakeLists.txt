sonde_module(base LIBRARIES Threads::Threads)
target_link_libraries(sonde_base PUBLIC fmt::fmt)
# The pool's threads never end, so a library that holds their code must never be unloaded.
target_link_options(sonde_base INTERFACE LINKER:-z,nodelete)
