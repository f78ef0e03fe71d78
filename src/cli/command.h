// Runs commands on a terminal, and maps their outcome to an exit code.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/commands/command.h"

namespace sonde::cli {

using commands::Arguments;
using commands::Command;
using commands::Example;
using commands::Operand;
using commands::Option;
using commands::Topic;

inline constexpr auto kTopicHeadings = std::to_array<Named<Topic>>({
    {"Set up a study", Topic::set_up},
    {"Run it", Topic::run},
    {"Bring your own runs", Topic::own_data},
    {"Read the results", Topic::results},
    {"Other", Topic::other},
});

/// These two describe the program itself, so the library does not have them.
Command completion_command();
Command man_command();

/// Every command, in the order of kTopicHeadings and then by name.
const std::vector<Command>& get_program_commands();
/// With --help.
std::vector<Option> list_options(const Command& command);

/// `tokens` follow the command's name. Empty if they ask for help. Throws InputError for bad usage.
std::optional<Arguments> parse_arguments(const Command& command,
                                         const std::vector<std::string>& tokens);

/// Prints the result, and returns the exit code. Of what it throws, InputError becomes 2,
/// SimulatorError 3 and any other exception 1.
int run_command(const Command& command, const Arguments& arguments);

inline constexpr int kExitDone = 0;
inline constexpr int kExitError = 1;
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitSimulator = 3;
inline constexpr int kExitInterrupted = 130;

}  // namespace sonde::cli
