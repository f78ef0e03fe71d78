// The stored records of a study, other than its runs.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/base/numbers.h"

namespace sonde {

/// The size and the estimated errors of one fit.
struct FitRecord {
  /// The last batch that had been planned.
  int batch = 0;
  /// Finished runs, good or failed.
  std::int64_t runs = 0;
  /// Distinct points with a good run.
  std::int64_t points = 0;
  double cost = 0;
  /// For each output, the estimated root mean squared error over the region, in its units.
  std::vector<double> rmse;
  /// `rmse` divided by the standard deviation of the predicted mean over the region.
  std::vector<double> relative_rmse;
  /// The keys of the derived outputs, whose errors follow those of the measured ones.
  std::vector<std::string> derived;
};

/// The parameters that restore the models of a fit, or warm-start the next fit.
struct FitEstimates {
  /// Differs between configs that would model the same runs differently.
  std::string model_key;
  std::int64_t good_runs = 0;
  /// A StoredParameters for each output; empty if there is no fit.
  std::vector<std::map<std::string, std::vector<double>>> states;
  /// The same for the derived outputs, by their keys.
  std::map<std::string, std::map<std::string, std::vector<double>>> derived_states;
};

/// The study's progress, as far as its runs do not determine it.
struct StudyProgress {
  std::int64_t next_run = 1;
  int next_batch = 0;
  /// Whether any run was planned by sonde, rather than imported.
  bool has_planned_runs = false;
  /// Pending runs with a higher number have not been submitted to an executor or returned by `ask`.
  std::int64_t last_released_run = 0;
  /// Failures up to this run number are final: no outage rolls them back.
  std::int64_t last_final_run = 0;
  /// Whether run numbers or results have passed through `ask`, `tell` or `fit`.
  bool has_external_runs = false;
  /// Why the study last ended; empty if it has not.
  std::string stop_reason;
  double elapsed_seconds = 0;
  /// Whether the host's function that made the last runs takes a seed; nullopt for a program.
  std::optional<bool> function_takes_seed;
  /// The fingerprint of the rows of a `tell` that has stored them and has not finished.
  std::string unfinished_tell;
};

/// A program, script or template of the simulator.
struct SourceFile {
  /// As the study file gives it.
  std::string name;
  std::string checksum;
  /// A data file, or a file that another one names. The search for these is heuristic, so only a
  /// change of content counts as a change: not that one appears or disappears.
  bool is_dependency = false;
  /// It comes with sonde, so its checksum changes with each release. This flag is not stored.
  bool is_bundled = false;
};

/// The names of the files that make `current` another simulator than `stored`. A renamed file is
/// no change, nor is a bundled one, or a checksum that only extends the shorter one of an older
/// release.
std::vector<std::string> find_changed_files(std::span<const SourceFile> stored,
                                            std::span<const SourceFile> current);

struct SimulatorVersion {
  /// Counts from 1.
  std::int64_t number = 0;
  std::vector<SourceFile> files;
  /// The numbers of those that it made, in order, discarded ones too.
  std::vector<std::int64_t> runs;
  /// The runs of versions with equal `pool_id` may be modelled together.
  std::int64_t pool_id = 0;
};

/// The latest of `versions` that has no changed file; null if there is none.
const SimulatorVersion* find_version(std::span<const SimulatorVersion> versions,
                                     std::span<const SourceFile> files);

/// A failure of a run that was then retried.
struct RetriedFailure {
  std::int64_t run = 0;
  std::string cause;
};

}  // namespace sonde
