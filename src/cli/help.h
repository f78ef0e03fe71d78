// Help texts, made from the commands' data.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "cli/command.h"

namespace sonde::cli {

/// A list of terms and their meanings, which the help and the man pages both show.
struct HelpSection {
  std::string heading;
  std::vector<std::pair<std::string, std::string>> definitions;
};
HelpSection describe_operands(const Command& command);
HelpSection describe_options(const Command& command);
HelpSection describe_program_options();

std::string format_command_help(const Command& command);
std::string format_program_help();

}  // namespace sonde::cli
