#include "sonde/optimize/compressed_model.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/model/fit/fit.h"
#include "sonde/model/gp/linear_algebra.h"

namespace sonde {
namespace {

// The sublevel set is the best third of the region, or the noise depth if that is larger.
constexpr std::ptrdiff_t kSublevelDivisor = 3;
// A second fit is worth its time if it lowers the response by this factor, in root mean square.
constexpr double kMinCompression = 2.5;

/// The factor by which a height above the threshold is compressed.
double compute_compression_factor(double height, double depth) {
  const double halves = 2 * height / depth;
  return halves > 0 ? std::log1p(halves) / halves : 1;
}

}  // namespace

std::optional<CompressedModel> fit_compressed_model(const Space& space, const ModelOptions& options,
                                                    const FittedModel& global_model,
                                                    std::span<const Location> region,
                                                    const Prediction& best, double sign) {
  if (!global_model.statistic().is_measured() || global_model.unit() != 1) return std::nullopt;
  std::vector<double> rises = global_model.predict_mean(region);
  for (double& rise : rises) rise = sign * (rise - best.mean);
  const auto edge = rises.begin() + std::ssize(rises) / kSublevelDivisor;
  std::ranges::nth_element(rises, edge);
  const double depth = std::max(*edge, kSublevelDepthInNoiseSds * best.noise_sd());
  if (!(depth > 0)) return std::nullopt;
  double before = 0;
  double after = 0;
  for (const double rise : rises) {
    before += square(rise);
    after += square(depth + compute_compression_factor(rise - depth, depth) * (rise - depth));
  }
  if (!(before > square(kMinCompression) * after)) return std::nullopt;

  // Compression depends on the predicted mean, not on the runs, so that rare high losses near the
  // optimum are preserved.
  const double compression_threshold = best.mean + sign * depth;
  Dataset dataset = global_model.dataset();
  const std::vector<double> means = global_model.predict_mean(get_locations(dataset));
  for (std::size_t i = 0; i < means.size(); ++i) {
    DesignPoint& design_point = dataset.points[i];
    const double factor =
        compute_compression_factor(sign * (means[i] - compression_threshold), depth);
    for (Replicate& run : design_point.replicates) {
      run.value = std::lerp(compression_threshold * run.weight, run.value, factor);
      run.variance *= square(factor);
    }
    design_point =
        make_design_point(std::move(design_point.location), std::move(design_point.replicates));
  }
  dataset.domain = {.lower = dataset.domain.get_min(), .upper = dataset.domain.get_max()};
  // The study's own model serves if this optional fit fails.
  try {
    return CompressedModel{fit_model(space, std::move(dataset), options), compression_threshold};
  } catch (const InputError&) {
    return std::nullopt;
  } catch (const gp::NumericalError&) {
    return std::nullopt;
  }
}

}  // namespace sonde
