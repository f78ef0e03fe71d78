#include "sonde/model/data/run_values.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace sonde::gp {
namespace {

// Relative differences this small come from sums taken in another order.
constexpr double kRounding = 1e-15;

std::size_t count_ties(const Dataset& dataset, double value) {
  constexpr std::size_t kMinRuns = 3;
  std::size_t runs = 0;
  std::size_t point_count = 0;
  for (const DesignPoint& design_point : dataset.points) {
    const auto tie_count = std::ranges::count(design_point.replicates, value, &Replicate::value);
    runs += tie_count;
    point_count += tie_count > 0 ? 1 : 0;
  }
  return point_count > 1 && runs >= kMinRuns ? runs : 0;
}

struct Antimode {
  /// A difference of square-root counts, whose standard error is about 0.5.
  double depth = 0;
  /// Index of the first value above the antimode.
  std::size_t position = 0;
};

Antimode find_deepest_antimode(const std::vector<double>& sorted) {
  constexpr int kNodes = 64;
  // In standard deviations of the values; adequate for about 100 values.
  constexpr double kBandwidth = 0.2;
  const auto count = static_cast<double>(sorted.size());
  const double mean = std::accumulate(sorted.begin(), sorted.end(), 0.0) / count;
  double variance = 0;
  for (const double value : sorted) variance += square(value - mean) / count;
  const auto node = [&](double k) {
    return std::lerp(sorted.front(), sorted.back(), k / (kNodes - 1));
  };
  std::vector<double> densities(kNodes);
  for (int k = 0; k < kNodes; ++k) {
    for (const double value : sorted) {
      densities[k] += std::exp(-0.5 * square((value - node(k)) / kBandwidth) / variance);
    }
  }
  Antimode deepest;
  for (auto node_density = densities.begin() + 1; node_density + 1 != densities.end();
       ++node_density) {
    const double lower_mode_density =
        std::min(*std::max_element(densities.begin(), node_density),
                 *std::max_element(node_density + 1, densities.end()));
    const double depth = std::sqrt(lower_mode_density) - std::sqrt(*node_density);
    if (!(depth > deepest.depth)) continue;
    const auto above = std::ranges::upper_bound(
        sorted, node(static_cast<double>(node_density - densities.begin())));
    deepest = {depth, static_cast<std::size_t>(above - sorted.begin())};
  }
  return deepest;
}

}  // namespace

RunValues::RunValues(const Dataset& dataset) : domain(dataset.domain) {
  bool replicated = false;
  for (const DesignPoint& design_point : dataset.points) {
    plain = plain && !design_point.replicates.empty();
    replicated = replicated || (design_point.summary.count > 1 && !design_point.has_unseeded_ties);
    noisy = noisy || design_point.summary.variance > square(kRounding * design_point.summary.mean);
    for (const Replicate& run : design_point.replicates) {
      sorted.push_back(run.value);
      plain = plain && run.weight == 1 && std::isnan(run.variance);
      whole_numbers = whole_numbers && run.value == std::round(run.value);
      binary = binary && (run.value == 0 || run.value == 1);
    }
  }
  std::ranges::sort(sorted);
  const bool varied = !sorted.empty() && sorted.front() < sorted.back();
  const bool continuous = domain.type == OutputType::continuous;
  whole_numbers = whole_numbers && !continuous;
  binary = plain && binary &&
           (domain.type == OutputType::binary || (varied && domain.type == OutputType::automatic));
  plain = plain && (varied || binary || (domain.type == OutputType::count && sorted.front() == 0));
  noisy = noisy || !replicated || !varied;
  if (!plain) return;
  min_tie_count = count_ties(dataset, sorted.front());
  max_tie_count = varied ? count_ties(dataset, sorted.back()) : 0;
}

Origin RunValues::make_origin(double anchor, double sign) const {
  Origin result{anchor, sign};
  std::vector<double> distances;
  for (const double value : sorted) {
    if (result.distance(value) > 0) distances.push_back(result.distance(value));
  }
  if (distances.empty()) return result;
  result.max_distance = std::max(distances.front(), distances.back());
  result.median_distance = distances[distances.size() / 2];
  return result;
}

std::optional<Origin> RunValues::find_natural_origin() const {
  const double below = sorted.front() > 0 ? std::max(domain.lower, 0.0) : domain.lower;
  const double above = sorted.back() < 0 ? std::min(domain.upper, 0.0) : domain.upper;
  if (std::isfinite(below) && below < sorted.front()) return make_origin(below, 1);
  if (std::isfinite(above) && above > sorted.back()) return make_origin(above, -1);
  return std::nullopt;
}

Origin RunValues::make_shifted_origin() const {
  // Fraction of the median distance. With a smaller margin, the extreme runs would dominate the
  // fit.
  constexpr double kOriginMargin = 0.2;
  const double median = sorted[sorted.size() / 2];
  const bool rises = sorted.back() - median >= median - sorted.front();
  const Origin end = rises ? make_origin(sorted.front(), 1) : make_origin(sorted.back(), -1);
  return make_origin(end.value(-kOriginMargin * end.median_distance), end.sign);
}

std::optional<Origin> RunValues::find_atom() const {
  if (min_tie_count == 0 && max_tie_count == 0) return std::nullopt;
  return min_tie_count >= max_tie_count ? make_origin(sorted.front(), 1)
                                        : make_origin(sorted.back(), -1);
}

std::optional<double> RunValues::find_antimode() const {
  // Minimum antimode depth: about two standard errors. It only saves fits; cross-validation selects
  // the model.
  constexpr double kMinDepth = 1.2;
  Antimode best = find_deepest_antimode(sorted);
  const Origin from = find_natural_origin().value_or(make_shifted_origin());
  std::vector<double> logarithms = sorted;
  for (double& value : logarithms) value = from.sign * std::log(from.distance(value));
  if (const Antimode other = find_deepest_antimode(logarithms); other.depth > best.depth)
    best = other;
  if (best.depth < kMinDepth) return std::nullopt;
  return std::midpoint(sorted[best.position - 1], sorted[best.position]);
}

// The cell has unit width for integers, and extends to infinity for an atom.
double RunValues::compute_log_score(const Distribution& distribution, double value) const {
  // Fraction of the range: much finer than a plausible distribution, and much coarser than rounding
  // error.
  constexpr double kCellFraction = 1e-6;
  // The resolution of a difference of probabilities. It bounds the influence of one outlier.
  constexpr double kMinMass = 1e-15;
  const double half_width =
      std::max({whole_numbers ? 0.5 : 0, kCellFraction * (sorted.back() - sorted.front()),
                kRounding * std::abs(value)});
  const double below =
      min_tie_count > 0 && value == sorted.front() ? 0 : distribution.cdf(value - half_width);
  const double above =
      max_tie_count > 0 && value == sorted.back() ? 1 : distribution.cdf(value + half_width);
  return std::log(above - below > kMinMass ? above - below : kMinMass);
}

std::shared_ptr<Dataset> transform_runs(const Dataset& dataset,
                                        const std::function<double(double)>& transform) {
  auto result = std::make_shared<Dataset>(Dataset{.name = dataset.name, .domain = dataset.domain});
  for (DesignPoint point : dataset.points) {
    for (Replicate& run : point.replicates) run.value = transform(run.value);
    std::erase_if(point.replicates, [](const Replicate& run) { return std::isnan(run.value); });
    if (point.replicates.empty()) continue;
    point.summary = summarize_replicates(point.replicates);
    result->points.push_back(std::move(point));
  }
  return result;
}

}  // namespace sonde::gp
