// A dataset encoded and scaled for fitting.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sonde/model/data/dataset.h"
#include "sonde/model/data/observation_model.h"
#include "sonde/model/data/trend.h"
#include "sonde/model/fit/fit_plan.h"
#include "sonde/model/options.h"

namespace sonde::gp {

/// Design points with a common scale, trend and noise level. There is one group for each fidelity
/// and, when outputs are fitted jointly, each output.
struct Group {
  Rows rows;
  double center = 0;
  /// Positive, even for a constant output.
  double scale = 1;
};

class Problem {
 public:
  /// With `output_factor`, the last factor's levels are different outputs.
  Problem(Space input_space, Dataset input_dataset, ModelOptions input_options,
          bool output_factor = false, ObservationModel input_observation_model = {});

  Index size() const { return inputs.size(); }
  Inputs encode(std::span<const Location> locations) const;
  int get_group_index(const Inputs& points, Index row) const;

  /// Subsets of the composite likelihood for the structure search, and for the final optimization.
  std::vector<Rows> make_search_subsets() const;
  std::vector<Rows> make_final_subsets() const;

  Space space;
  Dataset dataset;
  ModelOptions options;
  bool has_output_factor;
  ObservationModel observation_model;
  FitPlan plan;
  Trend trend;
  /// Factor indices of the columns of Inputs::numeric and Inputs::levels. Constant factors have no
  /// column.
  std::vector<std::size_t> axis_factors;
  std::vector<std::size_t> level_factors;
  std::vector<LevelSet> level_sets;
  std::vector<Group> groups;
  Inputs inputs;
  Vector mean;
  Vector count;

 private:
  int output_count() const { return has_output_factor ? level_sets.back().count : 1; }
  void scale_groups();
};

}  // namespace sonde::gp
