#include "sonde/analysis/crossing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/analysis/sensitivity.h"
#include "sonde/analysis/subsample.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/policy/batch/candidates.h"
#include "sonde/space/region.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// 1 if significantly above the level, -1 if significantly below, and 0 if the interval contains
/// it.
int classify_side(const Prediction& prediction, double level) {
  return prediction.lower() > level ? 1 : prediction.upper() <= level ? -1 : 0;
}

/// The sampled minus the predicted fraction above the level, sorted. Only the uncertain locations
/// contribute.
std::vector<double> sample_fraction_changes(const FittedModel& model, double level,
                                            std::span<const Location> uncertain,
                                            double fraction_of_each) {
  constexpr std::size_t kMaxLocations = 600;
  constexpr int kDraws = 1000;
  std::vector<double> changes(kDraws, 0.0);
  if (uncertain.empty()) return changes;
  std::vector<Location> sample;
  for (const std::size_t i : subsample_indices(uncertain.size(), kMaxLocations)) {
    sample.push_back(uncertain[i]);
  }
  Random random(0);
  const PosteriorPtr posterior = model.compute_posterior(sample);
  const Eigen::ArrayXXd draws = posterior->draw_samples(kDraws, random);
  const auto predicted =
      std::ranges::count_if(posterior->get_marginals(),
                            [&](const Prediction& prediction) { return prediction.mean > level; });
  for (int d = 0; d < kDraws; ++d) {
    const auto drawn = (draws.col(d) > level).count();
    changes[d] = (drawn - predicted) * fraction_of_each * uncertain.size() / sample.size();
  }
  std::ranges::sort(changes);
  return changes;
}

class CrossingSearch {
 public:
  CrossingSearch(const StudyContext& context, const OutputLevel& level, std::size_t factor,
                 const Point& through)
      : space_(context.space),
        model_(*context.models[level.output]),
        level_(level.value),
        factor_(factor),
        line_{through, make_grid_values(space_.factors[factor], kValues)} {
    std::vector<Location> locations;
    locations.reserve(line_.values.size());
    for (const double value : line_.values) locations.push_back(location_at(value));
    const std::vector<bool> failing = FailureRegion(space_, context.runs).contains(locations);
    const std::vector<Prediction> predictions = model_.predict(locations);
    line_.predictions.resize(locations.size());
    for (std::size_t i = 0; i < locations.size(); ++i) {
      const bool usable = !failing[i] && std::isfinite(predictions[i].mean);
      if (usable && space_.allows(locations[i].point)) line_.predictions[i] = predictions[i];
    }
  }

  Transect run() && {
    const auto count = std::ssize(line_.values);
    for (std::ptrdiff_t before = -1; before + 1 < count;) {
      std::ptrdiff_t after = before + 1;
      while (side_at(after) == 0) ++after;
      if (after > before + 1 || side_at(before).value_or(0) * side_at(after).value_or(0) < 0) {
        add_segment(before, after);
      }
      before = after;
    }
    return std::move(line_);
  }

 private:
  static constexpr std::size_t kValues = 401;

  Location location_at(double value) const {
    Point point = line_.through;
    point[factor_] = value;
    return {space_.solve_dependent_factors(std::move(point)), space_.top_fidelity()};
  }

  std::optional<int> side_at(std::ptrdiff_t i) const {
    if (i < 0 || i >= std::ssize(line_.values) || !line_.predictions[i]) return std::nullopt;
    return classify_side(*line_.predictions[i], level_);
  }

  /// The first value after the i-th at which `holds` is true, as it is at the next one.
  template <class Holds>
  double bisect_after(std::ptrdiff_t i, const Holds& holds) const {
    constexpr int kHalvings = 24;
    double low = line_.values[i];
    double high = line_.values[i + 1];
    for (int halving = 0; halving < kHalvings; ++halving) {
      const double middle = space_.factors[factor_].snap(std::midpoint(low, high));
      if (middle == low || middle == high) break;
      const Location location = location_at(middle);
      (holds(model_.predict({&location, 1}).front()) ? high : low) = middle;
    }
    return high;
  }

  // The side is undetermined between `before` and `after`. Oscillations of the mean there are
  // merged into one crossing, or one pair.
  void add_segment(std::ptrdiff_t before, std::ptrdiff_t after) {
    const std::optional<int> from = side_at(before);
    const std::optional<int> to = side_at(after);
    const auto side = [&](const Prediction& prediction) {
      return classify_side(prediction, level_);
    };
    const Crossing segment{
        .lower = from ? bisect_after(
                            before,
                            [&](const Prediction& prediction) { return side(prediction) != from; })
                      : line_.values[before + 1],
        .upper =
            to ? bisect_after(after - 1,
                              [&](const Prediction& prediction) { return side(prediction) == to; })
               : line_.values[after - 1],
        .certain = from && to && from != to,
        .open_below = !from,
        .open_above = !to};
    const auto is_above = [&](std::ptrdiff_t i) { return line_.predictions[i]->mean > level_; };
    std::vector<std::ptrdiff_t> turns;
    for (std::ptrdiff_t i = from ? before : before + 1; i < (to ? after : after - 1); ++i) {
      if (is_above(i) != is_above(i + 1)) turns.push_back(i);
    }
    if (turns.empty()) line_.crossings.push_back(segment);
    if (turns.size() % 2 == 1) turns = {turns[turns.size() / 4 * 2]};
    if (turns.size() > 2) turns = {turns.front(), turns.back()};
    for (const std::ptrdiff_t i : turns) {
      Crossing& crossing = line_.crossings.emplace_back(segment);
      crossing.rising = is_above(i + 1);
      crossing.value = bisect_after(i, [&](const Prediction& prediction) {
        return (prediction.mean > level_) == crossing.rising;
      });
    }
  }

  const Space& space_;
  const FittedModel& model_;
  double level_;
  std::size_t factor_;
  Transect line_;
};

}  // namespace

ExcursionFractions estimate_excursion_fractions(const StudyContext& context,
                                                const OutputLevel& level) {
  constexpr std::size_t kPoints = 8192;
  constexpr std::size_t kBlocks = 8;
  constexpr double kUncertainSeCount = 3.5;
  const Space& space = context.space;
  const FittedModel& model = *context.models[level.output];
  const std::vector<Location> region =
      sample_working_region(space, {space, context.runs}, kPoints, 1);
  const std::vector<Prediction> predictions = model.predict(region);
  const double each = 1 / static_cast<double>(region.size());
  std::array<double, kBlocks> above_in_block{};
  double undetermined = 0;
  std::vector<Location> uncertain;
  for (std::size_t i = 0; i < region.size(); ++i) {
    const Prediction& prediction = predictions[i];
    above_in_block[i * kBlocks / region.size()] += prediction.mean > level.value ? 1 : 0;
    undetermined += classify_side(prediction, level.value) == 0 ? 1 : 0;
    if (std::abs(prediction.mean - level.value) <
        kUncertainSeCount * prediction.se_towards(level.value)) {
      uncertain.push_back(region[i]);
    }
  }
  const double above = std::reduce(above_in_block.begin(), above_in_block.end()) / region.size();
  // The error of the points themselves, unless they are all that the region has.
  double variance = 0;
  for (const double count : above_in_block) {
    variance += square(count * each * kBlocks - above) / (kBlocks * (kBlocks - 1));
  }
  const double margin =
      count_grid_points(space) <= kPoints || above == 1 ? 0 : kZ95 * std::sqrt(variance);
  const std::vector<double> changes = sample_fraction_changes(model, level.value, uncertain, each);
  const std::size_t tail = changes.size() / 40;
  return {above, std::max(0.0, above - std::hypot(std::min(0.0, changes[tail]), margin)),
          std::min(1.0, above + std::hypot(std::max(0.0, changes.rbegin()[tail]), margin)),
          undetermined / region.size()};
}

Transect find_crossings(const StudyContext& context, const OutputLevel& level, std::size_t factor,
                        const Point& through) {
  return CrossingSearch(context, level, factor, through).run();
}

}  // namespace sonde
