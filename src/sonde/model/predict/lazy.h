#pragma once

#include <mutex>
#include <optional>

namespace sonde {

/// A value that is computed on first use, from any thread. Resampling refits thousands of models
/// and asks them only for means, so their other parts are deferred.
template <class Value>
class Lazy {
 public:
  template <class Compute>
  const Value& get(const Compute& compute) const {
    std::call_once(once_, [&] { value_.emplace(compute()); });
    return *value_;  // NOLINT(bugprone-unchecked-optional-access)
  }

 private:
  mutable std::once_flag once_;
  mutable std::optional<Value> value_;
};

}  // namespace sonde
