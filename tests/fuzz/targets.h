// Each target feeds bytes to one parser. It throws if a property of the parser fails; rejecting the
// input with InputError is not a failure.
#pragma once

#include <span>
#include <string_view>

namespace sonde::fuzz {

struct Target {
  /// Also the directory of its inputs under corpus/.
  std::string_view name;
  void (*run)(std::string_view bytes);
};

std::span<const Target> get_targets();

}  // namespace sonde::fuzz
