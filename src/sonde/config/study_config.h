// A study file as the options of each module. docs/study-file.md describes every key.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/model/data/dataset.h"
#include "sonde/model/derived/derived_output.h"
#include "sonde/model/options.h"
#include "sonde/policy/options.h"
#include "sonde/sim/options.h"
#include "sonde/space/space.h"

namespace sonde {

class Node;

inline constexpr std::size_t kMaxFactors = 200;
inline constexpr std::size_t kMaxLevels = 1000;
inline constexpr std::size_t kMaxOutputs = 500;
inline constexpr std::size_t kMaxFidelities = 16;
inline constexpr std::size_t kMaxRestrictions = 1000;
inline constexpr std::size_t kMaxNameBytes = 200;

struct Fidelity {
  /// Empty in a study with no `fidelities`.
  std::string name;
  /// The cost of one run: nullopt if it is measured, and 1 in a study with no `fidelities`.
  std::optional<double> cost;
  /// The shared options, overridden by the fidelity's.
  SimulatorOptions simulator;
  /// `simulator.deterministic`: the simulator draws no random numbers.
  bool is_deterministic = false;
};

struct StudyConfig {
  /// By default the study file's name without its extension.
  std::string name;
  std::int64_t seed = 1;
  Space space;
  /// Each factor's `was`, as typed: its value in the runs that were made before it was a factor.
  std::map<std::string, std::string> previous_values;
  /// Each factor's `fitted_as`: its range and scale in the model, from before its distribution was
  /// added or changed.
  std::map<std::string, Factor> fitted_factors;
  /// The measured outputs, whose values are stored in runs.
  std::vector<OutputOptions> outputs;
  /// Their models follow those of `outputs`. Those that represent factors come last.
  std::vector<DerivedOutput> derived;
  /// Indexed by Run::fidelity, so there is at least one. All have a simulator, or none has.
  std::vector<Fidelity> fidelities;
  /// The rows of a pilot file are already in `design.pilot.listed`.
  PolicyOptions policy;
  ModelOptions model;
  ExecutorOptions executor;

  /// The study file's directory, as an absolute path.
  std::filesystem::path directory;
  /// The YAML to store: overrides applied and a pilot file's rows inside, so it needs no other
  /// file.
  std::string text;

  bool has_simulator() const { return fidelities.back().simulator.kind != SimulatorKind::none; }
  bool has_fidelities() const { return !fidelities.back().name.empty(); }
  /// False only if `design.common_random_numbers` is explicitly false.
  bool allows_common_random_numbers() const {
    return policy.design.common_random_numbers || policy.design.finalists_share_seeds;
  }
  /// Whether every fidelity is declared deterministic.
  bool is_deterministic() const;
  std::vector<std::string> factor_names() const;
  std::vector<std::string> output_names() const;
  /// One for each model: the measured outputs, and then the derived ones.
  std::vector<std::string> get_modelled_output_names() const;
  /// The modelled outputs, excluding those that represent factors.
  std::vector<std::string> get_visible_output_names() const;
  /// If this is a factor's name, gives it an exact model, so that a goal can minimize it.
  void add_factor_output(const std::string& factor);
  std::vector<std::string> fidelity_names() const;
  /// The numeric parameters of the top fidelity, which formulas may use.
  std::map<std::string, double> get_constants() const;
  std::vector<OutputDomain> output_domains() const;
  /// Marks a successful result as failed if a value is outside its output's `range` or `type`, or
  /// if it has a `cause` (see UnitTable). Results are stored unmodified and checked on use, so
  /// these keys can change at any time.
  void apply_output_domains(RunResult& result) const;
  /// The space in which the models of `runs` are fitted. It has no distributions, so that a fit
  /// stays valid when they change.
  Space make_model_space(std::span<const Run> runs) const;
  /// The training data of each output.
  std::vector<Dataset> make_datasets(std::span<const Run> runs) const;
  /// `work_dir` is the parent of the run directories.
  Simulation make_simulation(const std::filesystem::path& work_dir) const;
};

/// These validate the whole study, and throw InputError with the file, line, key and a hint. An
/// override is "key=value", as for --set. A missing `simulator` or `budget` is not an error.
StudyConfig load_study_config(const std::filesystem::path& file,
                              std::span<const std::string> overrides = {});
/// `source` names the text in messages, and relative paths are taken from `directory`.
StudyConfig parse_study_config(std::string_view text, std::string_view source = "study",
                               const std::filesystem::path& directory = ".",
                               std::span<const std::string> overrides = {});
StudyConfig read_study_config(Node root, const std::filesystem::path& directory);
/// A copy of `config` with `design.common_random_numbers: true`.
StudyConfig enable_common_random_numbers(const StudyConfig& config);

/// A copy of `config` whose uncertain factors keep the range and scale that the models of `stored`
/// have, so that those need no refit.
StudyConfig inherit_fitted_factors(StudyConfig config, const StudyConfig& stored);

struct SemanticChange {
  /// Such as "simulator.parameters.customers".
  std::string key;
  /// Such as "was 1000, is now 5000".
  std::string detail;
};

/// The changes from `stored` to `requested` that alter the meaning of stored results. Factors,
/// levels, outputs and fidelities are matched by name, so they may be reordered. Adding levels,
/// outputs, fidelities or a first simulator is not a semantic change.
std::vector<SemanticChange> find_semantic_changes(const StudyConfig& stored,
                                                  const StudyConfig& requested);

}  // namespace sonde
