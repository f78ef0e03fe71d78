#pragma once

#include "sonde/base/error.h"
#include "sonde/sonde.h"

namespace sonde::api {

/// The internal error types are not exported, so callers could not catch them by name.
template <class Action>
auto with_public_errors(const Action& action) {
  try {
    return action();
  } catch (const InputError& error) {
    throw Error(error.what());
  } catch (const SimulatorError& error) {
    throw Error(error.what());
  }
}

}  // namespace sonde::api
