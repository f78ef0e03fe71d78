// One output's model over the whole region, in the form that the page's script evaluates.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "sonde/analysis/approximation/cross_approximation.h"
#include "sonde/model/predict/statistics/run_distribution.h"
#include "sonde/plot/chart.h"
#include "sonde/report/lattice.h"

namespace sonde::report {

inline constexpr std::array kQuantileLevels{0.01, 0.025, 0.05, 0.1,  0.17, 0.25, 0.33,  0.42, 0.5,
                                            0.58, 0.67,  0.75, 0.83, 0.9,  0.95, 0.975, 0.99};
/// The indices of the 5% and 95% levels.
inline constexpr std::size_t kBandStart = 2;
inline constexpr std::size_t kBandEnd = kQuantileLevels.size() - 3;

enum class PlottedQuantity { mean, noise };

/// A quantity that is drawn as curves: the mean, or the standard deviation of one run.
struct Quantity {
  CrossResult surface;
  /// Its initial axis, which is fixed while the sliders move.
  plot::Axis axis;
  /// At each of Surfaces::points; NaN if unobserved.
  std::vector<double> observed, predicted;
};

struct Surfaces {
  Quantity mean, noise;
  /// The distances from the mean to the ends of the 95% interval. `upper_margin` is absent if they
  /// are equal.
  CrossResult lower_margin;
  std::optional<CrossResult> upper_margin;
  /// Of a new run; null for a deterministic or binary output.
  std::shared_ptr<const RunDistribution> run_distribution;
  /// (quantile - mean) / (noise sd + half the lower margin). Its last factor is an index into
  /// kQuantileLevels.
  CrossResult run_quantiles;
  /// The output's range, which truncates the interval.
  double lower_limit = -kInfinity;
  double upper_limit = kInfinity;
  /// An axis that spans every mean, and its lower limit on a log scale, or NaN.
  plot::Axis full_axis;
  double log_axis_lower = kNaN;
  /// The RMS error of the mean, as a fraction of its initial axis.
  double mean_error = 0;
  /// A subsample of the design points at the top fidelity.
  std::vector<const DesignPoint*> points;
  /// The mean at points all over the region.
  std::vector<double> typical_means;

  const Quantity& get_quantity(PlottedQuantity plotted) const {
    return plotted == PlottedQuantity::noise ? noise : mean;
  }
};

/// The axis of a goal's objective spans the better half of the region.
Surfaces make_surfaces(const Study& study, const ReportAnalysis& analysis, const Lattice& lattice,
                       const OutputAnalysis& output);

}  // namespace sonde::report
