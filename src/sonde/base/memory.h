#pragma once

namespace sonde {

/// For a program's main, not for the library. A fit allocates thousands of matrices, and malloc's
/// default of returning each to the system costs a fifth of its time.
void configure_allocator();

}  // namespace sonde
