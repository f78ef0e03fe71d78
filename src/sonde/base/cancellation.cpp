#include "sonde/base/cancellation.h"

#include <utility>

namespace sonde {
namespace {

constinit const std::atomic<bool> never_cancelled = false;
constinit thread_local const std::atomic<bool>* innermost_flag = &never_cancelled;

}  // namespace

CancellationScope::CancellationScope(const std::atomic<bool>& flag)
    : outer_(std::exchange(innermost_flag, &flag)) {}

CancellationScope::~CancellationScope() { innermost_flag = outer_; }

const std::atomic<bool>& get_cancellation_flag() { return *innermost_flag; }

void throw_if_cancelled() {
  if (*innermost_flag) throw Cancelled();
}

}  // namespace sonde
