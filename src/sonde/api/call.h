// From the public options to a command, and from its result to the public one.
#pragma once

#include <string>

#include "sonde/commands/arguments.h"
#include "sonde/sonde.h"

namespace sonde::api {

/// Adds `options` to the arguments. Throws InputError and SimulatorError.
Result call(const std::string& name, commands::Arguments arguments, const Options& options);

}  // namespace sonde::api
