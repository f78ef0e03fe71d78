#include "cli/help.h"

#include <fmt/format.h>

#include <algorithm>

#include "cli/console.h"
#include "sonde/base/text.h"

namespace sonde::cli {
namespace {

std::size_t get_help_width() { return std::clamp(get_column_count(Stream::out), 60, 100); }

std::string format_help_heading(std::string_view title) {
  return "\n" + apply_style(fmt::format("{}:", title), Style::bold) + "\n";
}

std::string format_help_section(const HelpSection& section, std::size_t term_width = 0) {
  if (section.definitions.empty()) return "";
  for (const auto& [term, meaning] : section.definitions)
    term_width = std::max(term_width, term.size());
  std::string text = format_help_heading(section.heading);
  for (const auto& [term, meaning] : section.definitions) {
    text += fmt::format("  {:<{}}  {}\n", term, term_width,
                        wrap_text(meaning, get_help_width(), term_width + 4));
  }
  return text;
}

std::string append_choices(const std::string& help, const std::vector<std::string>& choices) {
  return choices.empty() ? help : fmt::format("{} ({})", help, join(choices));
}

}  // namespace

HelpSection describe_operands(const Command& command) {
  HelpSection section{"Arguments"};
  for (const Operand& operand : command.operands) {
    section.definitions.emplace_back(operand.name, append_choices(operand.help, operand.choices));
  }
  return section;
}

HelpSection describe_options(const Command& command) {
  HelpSection section{"Options"};
  for (const Option& option : list_options(command)) {
    std::string forms = option.letter == 0 ? "" : fmt::format("-{}, ", option.letter);
    forms += "--" + option.name + (option.value.empty() ? "" : " " + option.value);
    section.definitions.emplace_back(forms, append_choices(option.help, option.choices));
  }
  return section;
}

HelpSection describe_program_options() {
  return {"Options", {{"-h, --help", "show the help"}, {"--version", "show the version"}}};
}

std::string format_command_help(const Command& command) {
  std::string text = fmt::format("{} {}\n\n{}.\n", apply_style("Usage:", Style::bold),
                                 format_synopsis(command), command.summary);
  if (!command.description.empty()) {
    text += "\n" + wrap_text(command.description, get_help_width()) + "\n";
  }
  text += format_help_section(describe_operands(command)) +
          format_help_section(describe_options(command));
  text += format_help_heading(command.examples.size() == 1 ? "Example" : "Examples");
  for (const Example& example : command.examples) {
    text += fmt::format("  {}\n      {}\n", example.line,
                        wrap_text(example.purpose, get_help_width(), 6));
  }
  return text;
}

std::string format_program_help() {
  std::string text = fmt::format(
      "{} sonde COMMAND [arguments]\n\n{}\n", apply_style("Usage:", Style::bold),
      wrap_text("sonde runs a slow, noisy simulator where runs help most, and builds a metamodel "
                "of it with error bars.",
                get_help_width()));
  std::size_t name_width = 0;
  for (const Command& command : get_program_commands())
    name_width = std::max(name_width, command.name.size());
  for (const auto& [heading, topic] : kTopicHeadings) {
    HelpSection section{std::string(heading)};
    for (const Command& command : get_program_commands()) {
      if (command.topic == topic) section.definitions.emplace_back(command.name, command.summary);
    }
    text += format_help_section(section, name_width);
  }
  text += format_help_section(describe_program_options());
  text += format_help_heading("Example") +
          "  sonde init\n  sonde run study.yaml\n  sonde predict study.yaml --grid 10\n";
  return text + "\n`sonde COMMAND --help` explains a command.\n";
}

}  // namespace sonde::cli
