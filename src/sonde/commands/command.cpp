#include "sonde/commands/command.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde::commands {
namespace {

std::string find_nearest_option(const std::string& typed, const std::vector<std::string>& names) {
  const auto completion = std::find_if(
      names.begin(), names.end(), [&](const std::string& name) { return name.starts_with(typed); });
  return completion != names.end() ? *completion : find_nearest_word(typed, names);
}

/// An extra operand is most often a file whose option was omitted.
std::string make_extra_operand_hint(const Command& command) {
  for (const Option& option : command.options) {
    if (option.value == "FILE" && option.name != "db")
      return "; a file goes after --" + option.name;
  }
  return "";
}

void check_choice(const Command& command, const std::string& what, const std::string& value,
                  const std::vector<std::string>& choices) {
  if (choices.empty() || std::find(choices.begin(), choices.end(), value) != choices.end()) return;
  throw_usage_error(command, fmt::format("{} is one of {}; not '{}'", what, join(choices),
                                         make_printable(value)));
}

void check_operands(const Command& command, const std::vector<std::string>& operands) {
  if (operands.size() > command.operands.size()) {
    throw_usage_error(command, fmt::format("unexpected argument '{}'{}",
                                           make_printable(operands[command.operands.size()]),
                                           make_extra_operand_hint(command)));
  }
  for (std::size_t i = 0; i < command.operands.size(); ++i) {
    const Operand& operand = command.operands[i];
    if (i < operands.size()) {
      check_choice(command, operand.name, operands[i], operand.choices);
    } else if (!operand.optional) {
      throw_usage_error(command, fmt::format("{} is missing: {}", operand.name, operand.help));
    }
  }
}

void check_given_options(const Command& command, const Arguments& arguments) {
  const auto& given = arguments.options;
  for (const auto& entry : given) {
    if (std::ranges::count(command.options, entry.first, &Option::name) == 0) {
      throw_unknown_option(command, "--" + entry.first);
    }
  }
  for (const Option& option : command.options) {
    const auto found = given.find(option.name);
    if (found == given.end()) {
      if (!option.required) continue;
      throw_usage_error(command, fmt::format("--{} is missing: {}", option.name, option.help));
    }
    if (found->second.size() > 1 && !option.repeatable) {
      throw_usage_error(command, fmt::format("--{} is given more than once", option.name));
    }
    for (const std::string& value : found->second) {
      if (value.empty() || value.starts_with("--")) {
        throw_usage_error(command,
                          fmt::format("--{0} needs a value: --{0} {1}", option.name, option.value));
      }
      check_choice(command, "--" + option.name, value, option.choices);
    }
  }
}

}  // namespace

const Command& find_command(const std::string& name, std::span<const Command> commands) {
  std::vector<std::string> names;
  for (const Command& command : commands) {
    if (command.name == name) return command;
    names.push_back(command.name);
  }
  const std::string guess = name.ends_with(".yaml") || name.ends_with(".yml")
                                ? "run " + name
                                : find_nearest_word(name, names);
  throw InputError(
      fmt::format("unknown command '{}'; did you mean `sonde {}`? `sonde --help` lists them all.",
                  make_printable(name), make_printable(guess)));
}

std::string format_synopsis(const Command& command) {
  std::string text = "sonde " + command.name;
  for (const Operand& operand : command.operands) {
    text += operand.optional ? " [" + operand.name + "]" : " " + operand.name;
  }
  bool has_optional = false;
  for (const Option& option : command.options) {
    if (option.required) text += fmt::format(" --{} {}", option.name, option.value);
    has_optional = has_optional || !option.required;
  }
  return has_optional ? text + " [options]" : text;
}

void throw_usage_error(const Command& command, const std::string& problem) {
  throw InputError(fmt::format("{}\nusage: {}\nSee `sonde {} --help`.", problem,
                               format_synopsis(command), command.name));
}

void throw_unknown_option(const Command& command, const std::string& typed) {
  std::vector<std::string> names{"--help"};
  for (const Option& option : command.options) names.push_back("--" + option.name);
  throw_usage_error(command,
                    fmt::format("unknown option '{}'; the nearest is {}", make_printable(typed),
                                find_nearest_option(typed.substr(0, typed.find('=')), names)));
}

Result call(const Command& command, const Arguments& arguments, const Session& session) {
  check_operands(command, arguments.operands);
  check_given_options(command, arguments);
  return command.run(arguments, session);
}

}  // namespace sonde::commands
