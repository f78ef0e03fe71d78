// The training data of a model: runs grouped by distinct design point.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "sonde/space/domain.h"
#include "sonde/space/run.h"
#include "sonde/space/space.h"
#include "sonde/stats/replications.h"

namespace sonde {

/// The error of one batch's runs at a design point, relative to the forecast stored before they
/// ran.
struct ForecastError {
  /// Of the runs' mean: standard normal if the forecast is calibrated.
  double normal_score = 0;
  /// The fraction of the error variance that is model uncertainty; the rest is noise.
  double model_fraction = 0;
  int batch = 0;
};

/// All successful runs of one output at one point and fidelity.
struct DesignPoint {
  Location location;
  ReplicationSummary summary;
  /// Only resampling and common random numbers look at these.
  std::vector<Replicate> replicates;
  /// In batch order; empty for runs without a forecast, as in a pilot or an imported table.
  std::vector<ForecastError> forecast_errors;
  /// See PointRuns. The copies are not among `replicates`.
  int copy_count = 0;
  bool has_unseeded_ties = false;
};

DesignPoint make_design_point(Location location, std::vector<Replicate> replicates);

struct Dataset {
  std::vector<DesignPoint> points;
  /// Whether replicates with equal numbers shared their random numbers.
  bool common_random_numbers = false;
  /// The output's name.
  std::string name;
  OutputDomain domain;
};

using DatasetPtr = std::shared_ptr<const Dataset>;

std::vector<Location> get_locations(const Dataset& dataset);

/// Errors below the result are treated as rounding error.
double compute_resolution(const Dataset& dataset);

/// See FittedModel::unit. The result is a power of two, so division by it is exact.
double choose_unit(const Dataset& dataset);
/// The sample of the output divided by `unit`.
Dataset divide_by_unit(Dataset dataset, double unit);

/// Groups the successful runs of `output`. Design points are sorted by fidelity and point, and
/// replicates by number, so the result is independent of the run order. Without
/// `common_random_numbers`, runs that reuse another run's seed are excluded. Copies of a run
/// count once.
Dataset make_dataset(const Space& space, std::span<const Run> runs, std::size_t output,
                     bool common_random_numbers = false);

}  // namespace sonde
