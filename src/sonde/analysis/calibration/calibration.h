// Which settings fit an observed run: the posterior under a prior that is uniform over the region.
#pragma once

#include <optional>
#include <vector>

#include "sonde/analysis/calibration/likelihood.h"
#include "sonde/analysis/range_end.h"

namespace sonde {

struct FactorPosterior {
  /// For a numeric factor. `lower` and `upper` hold 95% between them.
  double mean = kNaN;
  double sd = kNaN;
  double median = kNaN;
  double lower = kNaN;
  double upper = kNaN;
  /// For a qualitative one.
  std::vector<double> level_probabilities;

  /// The posterior is about as wide as the prior.
  bool uninformed = false;
  /// They would narrow it if the other factors were known, but do not.
  bool confounded = false;
  /// A low-probability gap inside the interval.
  std::optional<std::pair<double, double>> gap;
  /// The end of the range at which the posterior concentrates.
  std::optional<RangeEnd> end;
};

struct ObservedOutput {
  ObservationModel observation_model;
  /// At Calibration::best.
  Prediction prediction;
  /// The fraction of the observation's variance that is posterior variance, which more runs would
  /// reduce.
  double model_variance_fraction = 0;
};

struct Calibration {
  /// Of equal weight. Neighbours are alike, so take every n-th and never the first n.
  std::vector<Point> draws;
  std::vector<FactorPosterior> factors;
  /// The likeliest setting.
  Point best;
  std::vector<ObservedOutput> observed;
  /// The highest MatchScore::p_value of any point, and whether it is significant. If not
  /// `plausible`, the other fields describe the closest points.
  double p_value = 0;
  bool plausible = true;
  /// Runs fail in a part of the region, which is left out.
  bool avoids_failures = false;
};

/// Needs models. There are enough draws to take `requested` of them with few repeats, up to a
/// limit.
Calibration calibrate(const StudyContext& context, std::span<const Observation> observations,
                      std::size_t requested = 0);

/// `count` of the draws, evenly spaced through the list.
std::vector<Point> thin_draws(std::span<const Point> draws, std::size_t count);

/// Kendall's rank correlation of two factors.
double compute_rank_correlation(std::span<const Point> draws, std::size_t first,
                                std::size_t second);

}  // namespace sonde
