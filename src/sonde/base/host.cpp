#include "sonde/base/host.h"

#include <pthread.h>

namespace sonde {
namespace {

constinit std::mutex override_mutex;

void lock_overrides() { override_mutex.lock(); }
void unlock_overrides() { override_mutex.unlock(); }

[[maybe_unused]] const int kOverridesAtFork =
    pthread_atfork(lock_overrides, unlock_overrides, unlock_overrides);

}  // namespace

std::mutex& get_override_mutex() { return override_mutex; }

ScopedSignalMask::ScopedSignalMask() {
  sigset_t blocked;
  sigfillset(&blocked);
  for (const int signal_number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL})
    sigdelset(&blocked, signal_number);
  pthread_sigmask(SIG_BLOCK, &blocked, &previous_mask_);
}

ScopedSignalMask::~ScopedSignalMask() { pthread_sigmask(SIG_SETMASK, &previous_mask_, nullptr); }

}  // namespace sonde
