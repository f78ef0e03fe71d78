// A study opened for reading only.
#pragma once

#include "sonde/study/disk/location.h"

namespace sonde {

/// Holds one consistent view of the database, so it should be short-lived: with no write-ahead log
/// a writer must wait for it.
class StudyReader {
 public:
  /// The config is the stored one, overrides of the last `run` included, unless the study file has
  /// been edited since in a way that leaves the stored results their meaning.
  StudyReader(const StudySource& source, const Warn& warn);

  const StudyFiles& files() const { return files_; }
  const StudyConfig& config() const { return config_; }
  Store& store() { return store_; }
  /// Whether the `model` section is not the stored one.
  bool has_model_override() const { return has_model_override_; }

 private:
  /// Adopts `requested`, or returns the change that conflicts with the stored runs.
  std::optional<SemanticChange> try_config(StudyConfig requested);

  StudyFiles files_;
  Store store_;
  Transaction transaction_;
  StudyConfig config_;
  bool has_model_override_ = false;
};

enum class ModelRequirement {
  none,
  if_any,    ///< Data that cannot be fitted give a warning and no models.
  required,  ///< They throw InputError, as does a study with no good run.
};

/// Never writes to the database, and works while the study runs. The stored fit is used if it
/// covers all the runs under the same model options; otherwise the models are fitted in memory.
Snapshot read_study(const StudySource& source, ModelRequirement requirement, const Warn& warn);

}  // namespace sonde
