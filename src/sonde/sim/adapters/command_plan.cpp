#include "sonde/sim/adapters/command_plan.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/installation.h"
#include "sonde/sim/system/files.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {

namespace fs = std::filesystem;

CommandPlan::CommandPlan(const Simulation& simulation, const SimulatorOptions& options)
    : templates(load_templates(options, simulation.study_dir)),
      stdin_template(load_stdin_template(options, simulation.study_dir)),
      links(find_link_targets(options, simulation.study_dir)),
      formulas(options.parameters, simulation.factors),
      is_dakota(options.protocol != Protocol::plain),
      arguments(options.command),
      study_dir_(simulation.study_dir) {
  for (const Field& field : make_fields(simulation.outputs)) {
    const bool is_response = is_dakota && field.pattern.empty();
    (!field.file.empty() ? fields_by_file[field.file]
     : is_response       ? responses
                         : stdout_fields)
        .push_back(field);
  }
  // Runs cannot share a directory if their files have the same names.
  runs_in_directory = options.own_folder || !templates.empty() || !fields_by_file.empty() ||
                      !links.empty() || !options.file_tag;
  needs_directory =
      runs_in_directory || is_dakota || std::ranges::any_of(get_template_texts(), [](auto text) {
        return uses_placeholder(text, "run_dir");
      });
  if (is_dakota) arguments.insert(arguments.end(), {"{PARAMETERS}", "{RESULTS}"});
  // Keeps [python3, sim.py] working when the run has its own directory.
  if (runs_in_directory && arguments.size() > 1 && fs::path(arguments[1]).is_relative() &&
      is_study_file(arguments[1]) && !is_template(arguments[1]) && !is_output_file(arguments[1])) {
    arguments[1] = "{study_dir}/" + arguments[1];
  }
  const auto check_formulas = [&](const Template& input_template) {
    try {
      formulas.check(input_template.text);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", input_template.relative_path.string(), error.what()));
    }
  };
  std::ranges::for_each(templates, check_formulas);
  if (stdin_template) check_formulas(*stdin_template);
}

bool CommandPlan::is_template(const std::string& argument) const {
  const fs::path path = fs::path(argument).lexically_normal();
  return std::ranges::any_of(templates, [&](const Template& input_template) {
    return input_template.relative_path == path;
  });
}

// Dakota searches for a driver in its start directory, and then on PATH.
const fs::path& CommandPlan::resolve_program(const std::string& name) {
  if (const auto cached = programs_.find(name); cached != programs_.end()) return cached->second;
  const bool is_driver = is_dakota && fs::path(name).is_relative() && is_study_file(name);
  return programs_[name] = find_program(is_driver ? "./" + name : name, study_dir_);
}

std::vector<std::string_view> CommandPlan::get_template_texts() const {
  std::vector<std::string_view> result(arguments.begin(), arguments.end());
  for (const Template& input_template : templates) result.emplace_back(input_template.text);
  if (stdin_template) result.emplace_back(stdin_template->text);
  return result;
}

std::string CommandPlan::explain_missing_file(const fs::path& directory,
                                              std::span<const std::string> filled_arguments,
                                              std::string_view printed_text) const {
  constexpr std::string_view kPathDelimiters = " \t\n\"'`=,;:()<>[]";
  const std::string directory_prefix = directory.string() + '/';
  const auto is_only_in_study_directory = [&](std::string_view token, bool may_be_directory) {
    if (token.starts_with(directory_prefix)) token.remove_prefix(directory_prefix.size());
    const fs::path path = fs::path(token).lexically_normal();
    std::error_code ignored_error;
    // A token in free text that matches a directory name is rarely a path.
    return path.is_relative() && token.find_first_not_of("./") != std::string_view::npos &&
           !is_output_file(path) && !fs::exists(directory / path, ignored_error) &&
           (may_be_directory ? fs::exists(study_dir_ / path, ignored_error) : is_study_file(path));
  };
  const auto find_first_missing = [&](std::string_view text) -> std::string_view {
    constexpr int kMaxTokenCount = 2000;
    for (int count = 0; count < kMaxTokenCount && !(text = strip(text, kPathDelimiters)).empty();
         ++count) {
      if (text.starts_with(directory_prefix)) text.remove_prefix(directory_prefix.size());
      std::string_view token = text.substr(0, text.find_first_of(kPathDelimiters));
      text.remove_prefix(token.size());
      if (token.ends_with('.')) token.remove_suffix(1);
      const bool is_program =
          fs::path(token).filename() == fs::path(filled_arguments[0]).filename();
      if (!is_program && is_only_in_study_directory(token, false)) return token;
    }
    return {};
  };
  std::string_view missing_file = find_first_missing(printed_text);
  for (const std::string& token : filled_arguments.subspan(1)) {
    if (missing_file.empty())
      missing_file = is_only_in_study_directory(token, true) ? token : find_first_missing(token);
  }
  for (const Template& input_template : templates) {
    if (missing_file.empty()) missing_file = find_first_missing(input_template.text);
  }
  if (missing_file.empty()) return {};
  return fmt::format(
      "'{0}' is in the study directory, but the run has its own directory; name it as "
      "{{study_dir}}/{0}, or list it in simulator.link_files",
      make_printable(missing_file));
}

bool CommandPlan::is_study_file(const std::string& name) const {
  std::error_code ignored_error;
  return fs::is_regular_file(study_dir_ / name, ignored_error);
}

bool CommandPlan::is_output_file(const std::string& argument) const {
  const fs::path path = fs::path(argument).lexically_normal();
  return std::ranges::any_of(fields_by_file, [&](const auto& file) {
    return fs::path(file.first).lexically_normal() == path;
  });
}

}  // namespace sonde::sim
