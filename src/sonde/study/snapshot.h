// An immutable view of a study, for the read-only commands.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/model/model.h"
#include "sonde/policy/study_context.h"
#include "sonde/space/run.h"
#include "sonde/store/records.h"

namespace sonde {

/// A study as specified on the command line.
struct StudySource {
  /// A study file, or a database.
  std::filesystem::path path;
  /// Replaces the database beside the study file.
  std::optional<std::filesystem::path> database;
  /// Each is "key=value", as `--set` takes it.
  std::vector<std::string> overrides;
  /// If not empty, YAML that replaces a study file beside the database, which `path` then names.
  std::string text;
  /// For a command that writes: each "OLD=NEW", as `--rename` takes it.
  std::vector<std::string> renames;
  /// For a command that reads: the outputs that it needs, or none for all. Others may be left out
  /// of the snapshot and its config.
  std::vector<std::string> outputs;
};

/// Receives a non-fatal warning.
using Warn = std::function<void(const std::string&)>;

struct Snapshot {
  StudyConfig config;
  /// Empty for a study in memory.
  std::filesystem::path database;
  /// Every run in run order, the failed and the pending ones too.
  std::vector<Run> runs;
  /// One for each output, fitted to all the good runs. Empty if there is no good run yet, or if
  /// the models were not asked for.
  std::vector<ModelPtr> models;
  /// Oldest first. If there are models, the last entry describes them.
  std::vector<FitRecord> history;
  /// The cost of one run at each fidelity, as given or as measured, or NaN; {1} with no fidelities.
  std::vector<double> fidelity_costs;
  /// "budget", "precision" or "time"; empty while the study is not finished.
  std::string stopped;
  /// The total running time of all drivers.
  double elapsed_seconds = 0;
  /// Whether a driver is running.
  bool running = false;
  /// Counts of runs that are not in `runs`: planned but not released, and excluded by a forced
  /// config change.
  std::int64_t planned = 0;
  std::int64_t excluded_count = 0;
  /// The numbers of the discarded runs, which are not among `runs` either.
  std::vector<std::int64_t> discarded;
  std::vector<SimulatorVersion> versions;
  std::vector<RetriedFailure> retried_failures;
  /// Outputs that no run has given yet. They are left out of `config`, so that the others have
  /// models.
  std::vector<std::string> empty_outputs;
  /// See find_single_path_outputs.
  std::vector<std::size_t> single_path_outputs;

  /// Refers to this snapshot, and must not outlive it.
  StudyContext make_context() const {
    return {config.space,    config.model,       runs, models, fidelity_costs, {},
            elapsed_seconds, single_path_outputs};
  }
};

}  // namespace sonde
