// Process-wide state. As a library, sonde restores whatever it changes in the host process.
#pragma once

#include <csignal>
#include <mutex>
#include <optional>

namespace sonde {

/// Guards every ScopedOverride. It is never locked in a child of fork().
std::mutex& get_override_mutex();

/// Overrides a process-wide setting while any instance lives, on any thread. The last destructor
/// restores the original value. A `Setting` has:
/// static std::optional<Value> change(...), which returns the replaced value, or nothing if
/// unchanged;
/// static void restore(const Value&).
template <class Setting>
class ScopedOverride {
 public:
  template <class... Arguments>
  explicit ScopedOverride(const Arguments&... arguments) {
    const std::lock_guard lock(get_override_mutex());
    const auto replaced = Setting::change(arguments...);
    if (!original_value_) original_value_ = replaced;
    ++override_count_;
  }

  ~ScopedOverride() {
    const std::lock_guard lock(get_override_mutex());
    if (--override_count_ > 0 || !original_value_) return;
    Setting::restore(*original_value_);
    original_value_.reset();
  }

  ScopedOverride(const ScopedOverride&) = delete;
  ScopedOverride& operator=(const ScopedOverride&) = delete;

 private:
  static inline int override_count_ = 0;
  static inline std::optional<typename Setting::Value> original_value_;
};

/// Blocks signals in this thread, and in those that it starts, until the end of the scope, so that
/// the host's handlers run on the host's threads. Synchronous signals such as SIGSEGV stay
/// unblocked.
class ScopedSignalMask {
 public:
  ScopedSignalMask();
  ~ScopedSignalMask();

 private:
  sigset_t previous_mask_{};
};

}  // namespace sonde
