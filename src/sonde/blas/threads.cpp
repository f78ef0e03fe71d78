#include "sonde/blas/threads.h"

#include <atomic>
#include <boost/preprocessor/repetition/enum_params.hpp>

#include "sonde/base/host.h"

extern "C" {
int openblas_get_num_threads();
void openblas_set_num_threads(int threads);
}

namespace sonde {
namespace {

struct OneBlasThread {
  using Value = int;

  static std::optional<int> change() {
    const int threads = openblas_get_num_threads();
    if (threads == 1) return std::nullopt;
    openblas_set_num_threads(1);
    return threads;
  }
  static void restore(int threads) { openblas_set_num_threads(threads); }
};

constinit std::atomic<bool> is_pinned = false;

template <class... Arguments>
void call_on_one_thread(void (*routine)(Arguments...), Arguments... arguments) {
  if (is_pinned) return routine(arguments...);
  const ScopedOverride<OneBlasThread> thread_override;
  routine(arguments...);
}

}  // namespace

void pin_blas_to_one_thread() {
  openblas_set_num_threads(1);
  is_pinned = true;
}

}  // namespace sonde

// Every argument of a Fortran routine is a pointer or a length, and so one word. The linker
// refuses hidden wrappers in a program that also links libsonde.
#define SONDE_ROUTINE(name, count)                                                                 \
  extern "C" void __real_##name(BOOST_PP_ENUM_PARAMS(count, void* word));                          \
  extern "C"                                                                                       \
      [[gnu::visibility("default")]] void __wrap_##name(BOOST_PP_ENUM_PARAMS(count, void* word)) { \
    sonde::call_on_one_thread(__real_##name, BOOST_PP_ENUM_PARAMS(count, word));                   \
  }
#include "sonde/blas/routines.h"
#undef SONDE_ROUTINE
