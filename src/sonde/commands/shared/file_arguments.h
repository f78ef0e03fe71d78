// The options of the commands that write a study's models to a file: -o and --force.
#pragma once

#include <filesystem>
#include <string_view>

#include "sonde/commands/arguments.h"
#include "sonde/sim/system/named_output.h"
#include "sonde/study/snapshot.h"

namespace sonde::commands {

/// Throws InputError if `file` cannot be written, holds the study itself, or lacks the signature
/// and --force is not given. Messages suggest the name `example`.
void check_destination(const std::filesystem::path& file, const Arguments& arguments,
                       const Snapshot& study, std::string_view example,
                       const sim::FileSignature& signature);

}  // namespace sonde::commands
