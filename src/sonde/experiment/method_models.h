#pragma once

#include <deque>
#include <span>
#include <vector>

#include "sonde/experiment/experiment.h"
#include "sonde/experiment/record.h"
#include "sonde/experiment/truth.h"

namespace sonde::experiment {

/// A method's models of every output: one set for the whole space, or one for each level.
class MethodModels {
 public:
  /// Throws InputError if the method cannot be fitted to these data.
  MethodModels(const Method& method, std::vector<Dataset> datasets, const Truth& truth);

  /// At the top fidelity, with the method's kind of variance. `seed` drives any resampling.
  std::vector<Prediction> predict(std::size_t output, std::span<const Point> points,
                                  std::uint64_t seed) const;
  /// Empty if the levels have separate models.
  std::span<const ModelPtr> models() const;

  void record_hyperparameters(Record& record) const;
  /// The log-likelihood along each length-scale, maximised over the other hyperparameters. Models
  /// that have no single such likelihood record nothing.
  void record_profiles(Record& record) const;

 private:
  struct Submodel {
    std::string part;
    Space space;
    ModelOptions options;
    std::vector<ModelPtr> models;
  };

  Submodel& add_level(std::size_t level);
  /// Without the factor whose levels are separate.
  Location to_submodel_location(Location location) const;
  std::size_t find_submodel_index(const Point& point) const;

  const Method& method_;
  std::deque<Submodel> submodels_;
};

}  // namespace sonde::experiment
