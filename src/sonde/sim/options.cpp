#include "sonde/sim/options.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/text/dakota.h"
#include "sonde/sim/text/formulas.h"
#include "sonde/sim/text/pattern_scanner.h"

namespace sonde {
namespace {

using OptionalError = std::optional<OptionError>;

// The placeholders that exist in every study.
sim::Placeholders make_built_in_placeholders() {
  return sim::make_run_placeholders({.fidelities = {FidelitySimulator{}}}, {});
}

OptionalError check_parameter_names(const SimulatorOptions& simulator,
                                    std::span<const Factor> factors) {
  sim::Placeholders built_in = make_built_in_placeholders();
  // A parameter named `fidelity` overrides the fidelity's name, as in `parameters: {fidelity: 2}`.
  built_in.erase("fidelity");
  for (const Parameter& parameter : simulator.parameters) {
    const bool is_factor = std::ranges::count(factors, parameter.name, &Factor::name) > 0;
    if (!is_factor && !built_in.contains(parameter.name)) continue;
    return OptionError{
        "parameters",
        fmt::format("the parameter '{}' has the name of {}; rename or remove it", parameter.name,
                    is_factor ? "a factor" : "a value that sonde fills in")};
  }
  return std::nullopt;
}

OptionalError check_placeholders(const std::string& key, std::span<const std::string> arguments,
                                 const sim::Placeholders& placeholders) {
  for (const std::string& argument : arguments) {
    const std::vector<std::string> unknown_names =
        sim::find_unknown_placeholders(argument, placeholders);
    if (unknown_names.empty()) continue;
    std::vector<std::string> names;
    for (const auto& entry : placeholders) names.push_back(entry.first);
    return OptionError{
        key,
        fmt::format("the placeholder {{{0}}} names no factor or parameter; did you mean "
                    "{{{1}}}? For braces that are meant as they are, write {{{{{0}}}}}",
                    make_printable(unknown_names[0]), find_nearest_word(unknown_names[0], names))};
  }
  return std::nullopt;
}

OptionalError check_formulas(const std::string& key, std::span<const std::string> arguments,
                             const sim::Formulas& formulas) {
  try {
    for (const std::string& argument : arguments) formulas.check(argument);
  } catch (const InputError& error) {
    return OptionError{key, error.what()};
  }
  return std::nullopt;
}

// Returns the first key that is set but unsupported by this kind of simulator, or null.
const char* find_unsupported_key(const SimulatorOptions& simulator) {
  const bool is_command = simulator.kind == SimulatorKind::command;
  const bool is_dakota = is_command && simulator.protocol != Protocol::plain;
  const auto keys = std::to_array<std::pair<const char*, bool>>({
      {"templates", !is_command && !simulator.templates.empty()},
      {"protocol", !is_command && simulator.protocol != Protocol::plain},
      {"own_folder", !is_command && simulator.own_folder},
      {"stdin", !is_command && !simulator.stdin_template.empty()},
      {"link_files", !is_command && !simulator.link_files.empty()},
      {"parameters_file", !is_dakota && !simulator.parameters_file.empty()},
      {"results_file", !is_dakota && !simulator.results_file.empty()},
      {"file_tag", !is_dakota && !simulator.file_tag},
      {"metadata", !is_dakota && !simulator.metadata.empty()},
  });
  const auto* const unsupported_key =
      std::ranges::find_if(keys, [](const auto& key) { return key.second; });
  return unsupported_key != keys.end() ? unsupported_key->first : nullptr;
}

OptionalError check_dakota_files(const SimulatorOptions& simulator) {
  const auto resolve_name = [](const std::string& configured_name, const char* default_name) {
    return std::filesystem::path(configured_name.empty() ? default_name : configured_name)
        .lexically_normal();
  };
  const auto parameters = resolve_name(simulator.parameters_file, sim::kDakotaParametersFile);
  const auto results = resolve_name(simulator.results_file, sim::kDakotaResultsFile);
  if (parameters == results) {
    return OptionError{"results_file", "the parameters file has this name too; change one"};
  }
  for (const auto& [key, file] :
       {std::pair{"parameters_file", parameters}, {"results_file", results}}) {
    if (file.is_relative() && *file.begin() != ".." && file.has_filename() && file != ".") continue;
    return OptionError{key, "give a file's name within the working directory, such as params.in"};
  }
  for (const std::string& label : simulator.metadata) {
    if (!label.empty() && label.find_first_of(" \t\r\n") == std::string::npos) continue;
    return OptionError{"metadata", "each name must be one word"};
  }
  return std::nullopt;
}

OptionalError check_worker(const SimulatorOptions& simulator,
                           const sim::Placeholders& placeholders) {
  if (OptionalError error = check_placeholders("worker", simulator.command, placeholders))
    return error;
  const sim::Placeholders constants = sim::make_constant_placeholders({"", simulator}, "");
  for (const std::string& argument : simulator.command) {
    const std::vector<std::string> per_run_placeholders =
        sim::find_unknown_placeholders(argument, constants);
    if (per_run_placeholders.empty()) continue;
    return OptionError{"worker",
                       fmt::format("{{{}}} changes from run to run, but a worker starts only once; "
                                   "read it from the line that the worker gets, or use `command`",
                                   per_run_placeholders[0])};
  }
  return check_formulas("worker", simulator.command, sim::Formulas(simulator.parameters));
}

OptionalError check_dakota(const SimulatorOptions& simulator, std::span<const Factor> factors,
                           std::span<const OutputOptions> outputs) {
  if (simulator.protocol == Protocol::dakota_json) return std::nullopt;
  for (const OutputOptions& output : outputs) {
    if (!output.series || !output.file.empty() || !output.pattern.empty()) continue;
    return OptionError{"protocol",
                       fmt::format("a Dakota results file cannot hold the series '{}'; give that "
                                   "output a `file` or a `pattern`",
                                   output.name)};
  }
  for (const Factor& factor : factors) {
    const bool has_line_break = std::ranges::any_of(factor.levels, [](const std::string& level) {
      return level.find_first_of("\r\n") != std::string::npos;
    });
    if (!has_line_break && factor.name.find_first_of(" \t") == std::string::npos) continue;
    return OptionError{
        "protocol",
        fmt::format("this format cannot hold the factor '{}', which has {}; change "
                    "that, or use dakota_json",
                    factor.name,
                    has_line_break ? "a line break in a level" : "a space in its name")};
  }
  return std::nullopt;
}

OptionalError check_command(const SimulatorOptions& simulator, std::span<const Factor> factors,
                            std::span<const OutputOptions> outputs,
                            sim::Placeholders placeholders) {
  const sim::Formulas formulas(simulator.parameters, factors);
  for (const OutputOptions& output : outputs) {
    OptionalError error = check_placeholders("command", {&output.file, 1}, placeholders);
    if (!error) error = check_formulas("command", {&output.file, 1}, formulas);
    if (error) {
      error->message = fmt::format("in the file of output '{}', {}", output.name, error->message);
      return error;
    }
  }
  if (simulator.protocol != Protocol::plain) {
    if (OptionalError error = check_dakota(simulator, factors, outputs)) return error;
    if (OptionalError error = check_dakota_files(simulator)) return error;
    placeholders.insert({{"PARAMETERS", ""}, {"RESULTS", ""}});
  }
  if (OptionalError error = check_formulas("command", simulator.command, formulas)) return error;
  return check_placeholders("command", simulator.command, placeholders);
}

}  // namespace

std::optional<OptionError> check_simulator(const SimulatorOptions& simulator,
                                           std::span<const Factor> factors,
                                           std::span<const OutputOptions> outputs) {
  if (OptionalError error = check_parameter_names(simulator, factors)) return error;
  if (simulator.kind == SimulatorKind::none) return std::nullopt;

  const bool is_command = simulator.kind == SimulatorKind::command;
  if (const char* const key = find_unsupported_key(simulator)) {
    return OptionError{
        key, fmt::format("`{}` works only with {}", key,
                         is_command ? "a Dakota `protocol`; remove it, or set one"
                                    : "a `command`; remove it, or run the simulator as one")};
  }
  if (simulator.kind == SimulatorKind::plugin) {
    if (!simulator.plugin.empty()) return std::nullopt;
    return OptionError{"plugin", "give a bundled name such as mm1, or the path of a library"};
  }
  if (simulator.command.empty() || simulator.command[0].empty()) {
    return OptionError{is_command ? "command" : "worker",
                       "there is no program to run; write, for example, [python3, sim.py]"};
  }

  sim::Placeholders placeholders = make_built_in_placeholders();
  for (const Factor& factor : factors) placeholders[factor.name];
  for (const Parameter& parameter : simulator.parameters) placeholders[parameter.name];
  return is_command ? check_command(simulator, factors, outputs, placeholders)
                    : check_worker(simulator, placeholders);
}

std::string get_value_name(const OutputOptions& output) {
  if (!output.pattern.empty() || output.series || output.reduce != Reduction::none) return {};
  return (output.file.empty() ? "" : output.file + ":") +
         (output.from.empty() ? output.name : output.from);
}

std::optional<OptionError> check_output(const OutputOptions& output) {
  if (!output.pattern.empty()) {
    if (const std::string reason = sim::find_pattern_error(output.pattern); !reason.empty()) {
      return OptionError{"pattern", "this is not a regular expression: " + reason};
    }
  }
  if (!output.pattern.empty() && (!output.from.empty() || output.reduce != Reduction::none)) {
    const char* const key = output.from.empty() ? "reduce" : "from";
    return OptionError{
        key, fmt::format("a `pattern` finds the value by itself; remove it or `{}`", key)};
  }
  if (output.reduce != Reduction::none && (output.file.empty() || output.series)) {
    return OptionError{"reduce", output.series
                                     ? "a series gives its own mean; remove `reduce` or `series`"
                                     : "`reduce` takes a column of a table; name that with `file`"};
  }
  if (output.reduce != Reduction::none && output.reduce != Reduction::last && !output.se.empty()) {
    return OptionError{"se",
                       "a column of standard errors cannot be reduced like their values; remove "
                       "`se`, or use `reduce: last`"};
  }
  for (const auto& [key, name] : {std::pair{"se", output.se}, std::pair{"per", output.per}}) {
    if (name.empty()) continue;
    if (name == output.name) {
      return OptionError{key, fmt::format("`{}` must name another value than the output itself, "
                                          "such as {}_{}",
                                          key, name, key)};
    }
    if (output.series) {
      return OptionError{key, fmt::format("a series gives its own mean and standard error; "
                                          "remove `{}` or `series`",
                                          key)};
    }
  }
  return std::nullopt;
}

std::vector<std::string> split_command(std::string_view command) {
  std::vector<std::string> arguments;
  bool in_argument = false;
  char quote = 0;
  for (std::size_t i = 0; i < command.size(); ++i) {
    const char c = command[i];
    const char next = i + 1 < command.size() ? command[i + 1] : '\0';
    if (c == '\\' && next == '\n' && quote != '\'') {
      ++i;
    } else if (quote == 0 && trim({&c, 1}).empty()) {
      in_argument = false;
    } else {
      if (!std::exchange(in_argument, true)) arguments.emplace_back();
      const bool is_escapable =
          quote == 0
              ? next != '\0'
              : quote == '"' && std::string_view("\"\\$`").find(next) != std::string_view::npos;
      if (c == '\\' && is_escapable) {
        arguments.back() += command[++i];
      } else if (quote == 0 ? c == '"' || c == '\'' : c == quote) {
        quote = quote == 0 ? c : '\0';
      } else {
        arguments.back() += c;
      }
    }
  }
  if (quote != 0) {
    throw InputError(fmt::format(
        "the quote {} is never closed; close it, or give the command as a list of words", quote));
  }
  return arguments;
}

}  // namespace sonde
