// Shell completion, made from the commands' data.
#include <fmt/format.h>

#include "cli/command.h"
#include "sonde/base/text.h"
#include "sonde/sim/text/placeholders.h"

namespace sonde::cli {
namespace {

bool takes_path(const Option& option) { return option.value == "FILE" || option.value == "DIR"; }

std::vector<std::string> get_spellings(const Option& option) {
  std::vector<std::string> spellings{"--" + option.name};
  if (option.letter != 0) spellings.push_back({'-', option.letter});
  return spellings;
}

std::string escape_characters(std::string_view text, std::string_view special) {
  std::string escaped;
  for (const char c : text) {
    if (special.find(c) != std::string_view::npos) escaped += '\\';
    escaped += c;
  }
  return escaped;
}

std::string make_bash_case(const Command& command) {
  std::string values;
  std::vector<std::string> flags;
  for (const Option& option : list_options(command)) {
    flags.push_back("--" + option.name);
    if (option.value.empty()) continue;
    values += fmt::format(
        "        {}) words={} flags= paths={} ;;\n", join(get_spellings(option), "|"),
        sim::quote_shell_argument(join(option.choices, " ")), takes_path(option) ? "yes" : "");
  }
  const bool has_operand = !command.operands.empty();
  const std::vector<std::string> choices =
      has_operand ? command.operands[0].choices : std::vector<std::string>();
  return fmt::format(
      "    {})\n      words={} flags={} paths={}\n      case $previous in\n{}      esac ;;\n",
      command.name, sim::quote_shell_argument(join(choices, " ")),
      sim::quote_shell_argument(join(flags, " ")), has_operand && choices.empty() ? "yes" : "",
      values);
}

std::string make_zsh_case(const Command& command) {
  const auto action = [](const std::vector<std::string>& choices, bool paths) {
    return !choices.empty() ? "(" + join(choices, " ") + ")" : std::string(paths ? "_files" : " ");
  };
  std::string text = fmt::format("    {}) _arguments", command.name);
  for (const Option& option : list_options(command)) {
    for (const std::string& spelling : get_spellings(option)) {
      std::string spec = fmt::format("{}{}[{}]", option.repeatable ? "*" : "", spelling,
                                     escape_characters(option.help, "[]:\\"));
      if (!option.value.empty()) {
        spec += fmt::format(":{}:{}", escape_characters(option.value, ":"),
                            action(option.choices, takes_path(option)));
      }
      text += " \\\n      " + sim::quote_shell_argument(spec);
    }
  }
  for (const Operand& operand : command.operands) {
    text += " \\\n      " +
            sim::quote_shell_argument(fmt::format("{}{}:{}", operand.optional ? "::" : ":",
                                                  operand.name, action(operand.choices, true)));
  }
  return text + " ;;\n";
}

std::string quote_for_fish(std::string_view text) {
  return "'" + escape_characters(text, "'\\") + "'";
}

std::string make_fish_lines(const Command& command) {
  const std::string start =
      fmt::format("complete -c sonde -n '__fish_seen_subcommand_from {}'", command.name);
  std::string text = fmt::format("complete -c sonde -n __fish_use_subcommand -a {} -d {}\n",
                                 command.name, quote_for_fish(command.summary));
  for (const Operand& operand : command.operands) {
    text +=
        start +
        (operand.choices.empty() ? " -F" : " -a " + quote_for_fish(join(operand.choices, " "))) +
        "\n";
  }
  for (const Option& option : list_options(command)) {
    text += start + " -l " + option.name;
    if (option.letter != 0) text += fmt::format(" -s {}", option.letter);
    if (!option.value.empty()) text += takes_path(option) ? " -r -F" : " -x";
    if (!option.choices.empty()) text += " -a " + quote_for_fish(join(option.choices, " "));
    text += " -d " + quote_for_fish(option.help) + "\n";
  }
  return text;
}

std::string make_bash_completion() {
  std::vector<std::string> names;
  std::string cases;
  for (const Command& command : get_program_commands()) {
    names.push_back(command.name);
    cases += make_bash_case(command);
  }
  return fmt::format(R"(# Completion of sonde for bash, written by `sonde completion bash`.
_sonde() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD-1]}}
  local words='{}' flags='--help --version' paths=
  ((COMP_CWORD > 1)) && case ${{COMP_WORDS[1]}} in
{}  esac
  if [[ $current == -* ]]; then
    words=$flags paths=
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current"; [[ $paths ]] && compgen -f -- "$current")
}}
complete -o filenames -F _sonde sonde
)",
                     join(names, " "), cases);
}

std::string make_zsh_completion() {
  std::string names;
  std::string cases;
  for (const Command& command : get_program_commands()) {
    names += "    " + sim::quote_shell_argument(command.name + ":" + command.summary) + "\n";
    cases += make_zsh_case(command);
  }
  return fmt::format(R"(#compdef sonde
# Completion of sonde for zsh, written by `sonde completion zsh`.
_sonde() {{
  local -a subcommands=(
{}  )
  if ((CURRENT == 2)); then
    _describe command subcommands
    return
  fi
  shift words
  ((CURRENT--))
  case $words[1] in
{}  esac
}}
if [[ $funcstack[1] == _sonde ]]; then _sonde "$@"; else compdef _sonde sonde; fi
)",
                     names, cases);
}

std::string make_fish_completion() {
  std::string text =
      "# Completion of sonde for fish, written by `sonde completion fish`.\n"
      "complete -c sonde -f\n"
      "complete -c sonde -n __fish_use_subcommand -l help -d 'show the help'\n"
      "complete -c sonde -n __fish_use_subcommand -l version -d 'show the version'\n";
  for (const Command& command : get_program_commands()) text += make_fish_lines(command);
  return text;
}

commands::Result write_completion(const Arguments& arguments, const commands::Session&) {
  const std::string& shell = arguments.operands[0];
  return {.text = commands::make_constant_text(shell == "bash"  ? make_bash_completion()
                                               : shell == "zsh" ? make_zsh_completion()
                                                                : make_fish_completion())};
}

}  // namespace

Command completion_command() {
  return {.name = "completion",
          .summary = "Print a script that completes sonde's commands and options",
          .description = "An installed sonde has these scripts in place already.",
          .operands = {{"SHELL", "the shell to write for", false, {"bash", "zsh", "fish"}}},
          .examples = {{"sonde completion bash > ~/.local/share/bash-completion/completions/sonde",
                        "Complete in every new bash."},
                       {"sonde completion fish | source", "Complete in this fish."}},
          .run = write_completion};
}

}  // namespace sonde::cli
