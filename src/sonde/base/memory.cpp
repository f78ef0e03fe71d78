#include "sonde/base/memory.h"

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

namespace sonde {

void configure_allocator() {
#ifdef M_MMAP_THRESHOLD
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 128 << 20);
  mallopt(M_TOP_PAD, 16 << 20);
#endif
}

}  // namespace sonde
