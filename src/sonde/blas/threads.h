// OpenBLAS's sums depend on its number of threads, so sonde calls it with one and splits work
// itself. That number is process-wide. The linker wraps each routine in routines.h, and the wrapper
// sets it and restores it.
#pragma once

namespace sonde {

/// For a program's main, not for the library: sets one thread permanently, which saves each call
/// two mutex acquisitions.
void pin_blas_to_one_thread();

}  // namespace sonde
