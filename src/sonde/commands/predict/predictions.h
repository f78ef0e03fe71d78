// The tables that `predict` writes.
#pragma once

#include <cstddef>
#include <vector>

#include "sonde/policy/acquisition/resampling.h"
#include "sonde/study/snapshot.h"
#include "sonde/table/row_writer.h"

namespace sonde::commands {

struct PredictionPoints {
  /// Each point is a Setting.
  std::vector<Location> locations;
  /// The factors that have a column.
  std::vector<std::size_t> shown_factors;
  bool show_fidelity = false;
  /// For each location; empty if the study has no region in which runs fail.
  std::vector<bool> likely_to_fail;
};

struct PredictOptions {
  /// Indices of visible outputs.
  std::vector<std::size_t> outputs;
  VarianceOptions variance;
  /// Of a new run, for each output that is a mean of single runs.
  std::vector<double> quantile_levels;
};

/// Warns of the quantiles that the runs cannot support.
void write_predictions(const Snapshot& study, const PredictionPoints& points,
                       const PredictOptions& options, const Warn& warn, RowWriter& rows);

/// Sampled runs at each location, as a table that `fit` and `tell` read.
void write_draws(const Snapshot& study, const PredictionPoints& points, int draws, RowWriter& rows);

}  // namespace sonde::commands
