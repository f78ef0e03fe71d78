// Man pages in roff, made from the commands' data.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <map>

#include "cli/help.h"
#include "sonde/base/text.h"
#include "sonde/sim/system/named_output.h"

namespace sonde::cli {
namespace {

// Escaped so that options and quotes can be copied from the page, and no line reads as a request.
std::string escape_roff(std::string_view text) {
  static const std::map<char, std::string> kCodes{{'\\', "\\e"},  {'-', "\\-"},   {'\'', "\\(aq"},
                                                  {'"', "\\(dq"}, {'`', "\\(ga"}, {'~', "\\(ti"}};
  std::string escaped;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (text.substr(i).starts_with("\n\n")) {
      escaped += "\n.PP";
      continue;
    }
    if (c == '.' && (i == 0 || text[i - 1] == '\n')) escaped += "\\&";
    const auto code = kCodes.find(c);
    escaped += code != kCodes.end() ? code->second : std::string(1, c);
  }
  return escaped;
}

std::string to_upper(std::string text) {
  std::ranges::transform(text, text.begin(), [](unsigned char c) { return std::toupper(c); });
  return text;
}

std::string format_man_header(const std::string& name, std::string_view summary,
                              std::string_view usage) {
  return fmt::format(
      ".TH {} 1 \"\" \"sonde {}\" \"sonde manual\"\n.nh\n.ad l\n"
      ".SH NAME\n{} \\- {}\n.SH SYNOPSIS\n.B {}\n",
      escape_roff(to_upper(name)), SONDE_VERSION, escape_roff(name), escape_roff(summary),
      escape_roff(usage));
}

std::string format_man_section(const HelpSection& section) {
  std::string text = section.definitions.empty() ? "" : ".SH " + to_upper(section.heading) + "\n";
  for (const auto& [term, meaning] : section.definitions) {
    text += fmt::format(".TP\n.B {}\n{}\n", escape_roff(term), escape_roff(meaning));
  }
  return text;
}

std::string format_program_man_page() {
  std::string page = format_man_header("sonde", "adaptive studies of slow, noisy simulators",
                                       "sonde COMMAND [arguments]");
  page +=
      ".SH DESCRIPTION\n" +
      escape_roff(
          "sonde runs a simulator where runs help most, and builds a metamodel of it with "
          "error bars. A study is described in a YAML file, which `sonde init` starts for you, "
          "and is kept in a database beside it. It can be stopped at any moment and resumed.\n\n"
          "Results go to standard output; progress and warnings go to standard error.") +
      "\n.SH COMMANDS\n";
  for (const Command& command : get_program_commands()) {
    page += fmt::format(".TP\n.BR sonde\\-{} (1)\n{}.\n", escape_roff(command.name),
                        escape_roff(command.summary));
  }
  page += format_man_section(describe_program_options());
  page +=
      format_man_section({"Exit status",
                          {{std::to_string(kExitDone), "done"},
                           {std::to_string(kExitBadInput), "bad usage, study file or data"},
                           {std::to_string(kExitSimulator), "stopped by the simulator's failures"},
                           {std::to_string(kExitInterrupted), "interrupted"},
                           {std::to_string(kExitError), "anything else"}}});
  page += format_man_section(
      {"Environment",
       {{"NO_COLOR", "if set, output has no colour"},
        {"SONDE_THREADS", "the threads used for modelling; by default one for each core"}}});
  return page + ".SH SEE ALSO\nThe full manual is installed in share/doc/sonde.\n";
}

std::string format_command_man_page(const Command& command) {
  std::string page =
      format_man_header("sonde-" + command.name, command.summary, format_synopsis(command));
  if (!command.description.empty())
    page += ".SH DESCRIPTION\n" + escape_roff(command.description) + "\n";
  HelpSection examples{"Examples"};
  for (const Example& example : command.examples)
    examples.definitions.emplace_back(example.line, example.purpose);
  page += format_man_section(describe_operands(command)) +
          format_man_section(describe_options(command)) + format_man_section(examples);
  return page + ".SH SEE ALSO\n.BR sonde (1)\n";
}

commands::Result write_man_pages(const Arguments& arguments, const commands::Session&) {
  if (const std::optional<std::string> given = arguments.get_text("folder")) {
    const std::filesystem::path directory = *given;
    std::map<std::filesystem::path, std::string> pages{
        {directory / "sonde.1", format_program_man_page()}};
    for (const Command& command : get_program_commands()) {
      pages[directory / ("sonde-" + command.name + ".1")] = format_command_man_page(command);
    }
    if (!arguments.has("force")) {
      for (const auto& page : pages) sim::require_replaceable(page.first, {".TH ", "sonde manual"});
    }
    std::filesystem::create_directories(directory);
    for (const auto& [file, text] : pages) sim::write_atomically(file, text);
    return {};
  }
  const std::vector<std::string>& names = arguments.operands;
  return {.text = commands::make_constant_text(
              names.empty()
                  ? format_program_man_page()
                  : format_command_man_page(find_command(names[0], get_program_commands())))};
}

}  // namespace

Command man_command() {
  return {
      .name = "man",
      .summary = "Print a man page, in roff",
      .description = "An installed sonde has these pages in place already.",
      .operands = {{"COMMAND", "the command to describe; sonde as a whole by default", true}},
      .options = {{"folder", "DIR", "write every page into this directory instead"},
                  {"force", "", "replace files there that sonde did not write"}},
      .examples = {{"sonde man run | man -l -", "Read the page of `sonde run`."}},
      .run = write_man_pages,
  };
}

}  // namespace sonde::cli
