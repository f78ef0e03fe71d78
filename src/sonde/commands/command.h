// A command is data and one function: arguments in, a result out. The command line, its help, man
// pages and completion, and the library all follow from that.
//
// To add the command NAME, write each/NAME.cpp and define `Command NAME_command()` in it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "sonde/commands/arguments.h"
#include "sonde/commands/result.h"
#include "sonde/commands/session.h"

namespace sonde::commands {

struct Option {
  /// Without the dashes.
  std::string name;
  /// What help calls the value, such as "N"; empty for a switch. "FILE" and "DIR" complete as
  /// paths.
  std::string value;
  std::string help;
  /// The one-letter form, if any.
  char letter = 0;
  /// If not empty, the only values allowed.
  std::vector<std::string> choices;
  bool required = false;
  bool repeatable = false;
};

/// A positional argument. All complete as paths, unless there are choices.
struct Operand {
  std::string name;
  std::string help;
  bool optional = false;
  std::vector<std::string> choices;
};

struct Example {
  /// Starts with "sonde".
  std::string line;
  std::string purpose;
};

/// The headings of `sonde --help`.
enum class Topic { set_up, run, own_data, results, other };

struct Command {
  std::string name;
  Topic topic = Topic::other;
  /// One line, with no full stop.
  std::string summary;
  /// Whole sentences, not wrapped; a blank line separates paragraphs.
  std::string description;
  std::vector<Operand> operands;
  /// `--help` is implied.
  std::vector<Option> options;
  std::vector<Example> examples;
  /// Throws InputError and SimulatorError. Callers go through `call`.
  Result (*run)(const Arguments&, const Session&) = nullptr;
};

/// By name.
const std::vector<Command>& get_all_commands();
/// Throws InputError, with the nearest name, if there is no such command.
const Command& find_command(const std::string& name,
                            std::span<const Command> commands = get_all_commands());

/// "sonde fit DATA --outputs NAMES [options]".
std::string format_synopsis(const Command& command);
/// These throw InputError, with the synopsis. `typed` has its dashes.
[[noreturn]] void throw_usage_error(const Command& command, const std::string& problem);
[[noreturn]] void throw_unknown_option(const Command& command, const std::string& typed);

/// Checks the arguments against the command's operands and options, and runs it.
Result call(const Command& command, const Arguments& arguments, const Session& session);

}  // namespace sonde::commands
