// The state of a command that is constant across the runs of one fidelity.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sonde/sim/adapters/run_directory.h"
#include "sonde/sim/text/formulas.h"
#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

class CommandPlan {
 public:
  /// Throws InputError for a template that is missing or has a bad formula.
  CommandPlan(const Simulation& simulation, const SimulatorOptions& options);

  bool is_template(const std::string& argument) const;
  const std::filesystem::path& resolve_program(const std::string& name);
  /// The arguments and templates, which may contain placeholders.
  std::vector<std::string_view> get_template_texts() const;
  /// Returns a hint if a run that failed in `directory` refers to a file that exists only in the
  /// study directory; otherwise an empty string.
  std::string explain_missing_file(const std::filesystem::path& directory,
                                   std::span<const std::string> filled_arguments,
                                   std::string_view printed_text) const;

  std::vector<Template> templates;
  std::optional<Template> stdin_template;
  std::vector<std::filesystem::path> links;
  Formulas formulas;
  bool is_dakota;
  std::vector<std::string> arguments;
  bool runs_in_directory = false;
  bool needs_directory = false;
  /// The fields, grouped by their source.
  std::vector<Field> stdout_fields;
  std::vector<Field> responses;
  std::map<std::string, std::vector<Field>> fields_by_file;

 private:
  bool is_study_file(const std::string& name) const;
  bool is_output_file(const std::string& argument) const;

  std::filesystem::path study_dir_;
  std::map<std::string, std::filesystem::path> programs_;
};

}  // namespace sonde::sim
