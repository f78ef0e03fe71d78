// Metadata that the Python layer needs to convert its values to command arguments and back.
#pragma once

#include "sonde/commands/command.h"

namespace sonde::python {

/// Each command's options: whether each is a switch, and whether it may be repeated.
Json describe_commands();

/// A command private to this module. It validates a study's config without storing it, and returns
/// each factor's type: whether it is an integer, and which of its levels are quoted. It needs
/// Session::cache.
const commands::Command& get_factors_command();

/// Another, for a study whose factors are all numeric. It returns a table of the predicted means at
/// the points of the in-memory table POINTS, which holds the bytes of a row-major array of doubles.
const commands::Command& get_means_command();

}  // namespace sonde::python
