// The errors that users can act on. Any other exception is a system error or a bug.
#pragma once

#include <stdexcept>

namespace sonde {

/// Bad usage, config or data (exit code 2). The message gives the location and a hint.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The simulator fails too often to go on (exit code 3).
class SimulatorError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace sonde
