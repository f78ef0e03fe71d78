// Lets a host stop a long computation, such as a fit, without ending its process.
#pragma once

#include <atomic>
#include <exception>

namespace sonde {

/// Not a runtime_error, so that no fallback catches it as a numerical failure.
class Cancelled : public std::exception {
 public:
  const char* what() const noexcept override { return "cancelled"; }
};

/// Until the end of the scope, work on this thread stops once `flag` is set, and so do the tasks
/// that it passes to parallel_for.
class CancellationScope {
 public:
  explicit CancellationScope(const std::atomic<bool>& flag);
  ~CancellationScope();
  CancellationScope(const CancellationScope&) = delete;
  CancellationScope& operator=(const CancellationScope&) = delete;

 private:
  const std::atomic<bool>* outer_;
};

/// The flag of this thread's innermost scope, or else one that is never set.
const std::atomic<bool>& get_cancellation_flag();

/// parallel_for calls this before each task; a long loop that does not go through it must itself.
void throw_if_cancelled();

}  // namespace sonde
