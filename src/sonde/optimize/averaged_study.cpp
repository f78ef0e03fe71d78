#include "sonde/optimize/averaged_study.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/model/predict/posterior.h"

namespace sonde {
namespace {

bool is_averaged_over(const Space& space, std::size_t factor) {
  return space.factors[factor].is_uncertain() && space.varies(factor);
}

/// The index at which the cumulative absolute weight passes `fraction` of the total.
std::size_t find_weighted_index(std::span<const double> weights, double fraction) {
  double remainder = 0;
  for (const double weight : weights) remainder += fraction * std::abs(weight);
  std::size_t index = 0;
  while (index + 1 < weights.size() && (remainder -= std::abs(weights[index])) > 0) ++index;
  return index;
}

}  // namespace

bool needs_averaging(const Space& space) {
  bool is_random = false;
  for (std::size_t j = 0; j < space.size(); ++j)
    is_random = is_random || space.factors[j].tolerance > 0 || is_averaged_over(space, j);
  return is_random && !std::ranges::all_of(space.factors, &Factor::is_uncertain);
}

AveragedStudy::AveragedStudy(const StudyContext& study, const AveragingOptions& options)
    : study_(study), context_{space_, study.model_options, {}, {}, study.costs} {
  make_space();
  // The runs serve to locate failures.
  runs_.reserve(study.runs.size());
  for (const Run& run : study.runs) {
    runs_.push_back(
        {.point = project(run.point), .fidelity = run.fidelity, .result = {run.result.status}});
  }
  for (const ModelPtr& model : study.models) {
    averagers_.push_back(
        std::make_shared<Averager>(study.space, model, model->statistic(), options));
    models_.push_back(make_averaged_model(
        *model, averagers_.back(), [this](const Point& point) { return to_setting(point); }));
  }
  context_.runs = runs_;
  context_.models = models_;
}

// A setting is allowed if the restrictions hold at the uncertain factors' nominal values.
void AveragedStudy::make_space() {
  constexpr std::size_t kProbeCount = 64;
  const Space& full = study_.space;
  const InputDistribution inputs(full);
  nominal_ = inputs.get_nominal_setting();
  space_.fidelity_count = full.fidelity_count;
  for (std::size_t j = 0; j < full.size(); ++j) {
    if (is_averaged_over(full, j)) continue;
    factors_.push_back(j);
    Factor& factor = space_.factors.emplace_back(full.factors[j]);
    if (factor.is_uncertain()) {
      factor.lower = std::min(factor.lower, nominal_[j]);
      factor.upper = std::max(factor.upper, nominal_[j]);
      factor.start = full.start() ? std::optional(nominal_[j]) : std::nullopt;
    }
    factor.distribution = nullptr;
    factor.tolerance = 0;
  }
  if (full.restrictions.empty()) return;
  const std::vector<Point> probes = inputs.draw_points(kProbeCount, 0);
  const auto is_allowed = [&](const Point& probe) {
    return full.satisfies_restrictions(to_nominal_point(project(probe)));
  };
  if (std::ranges::none_of(probes, is_allowed)) nominal_ = probes.front();
  for (Restriction restriction : full.restrictions) {
    restriction.is_satisfied = [this, holds = restriction.is_satisfied](const Point& point) {
      return holds(to_nominal_point(point));
    };
    for (LinearEquality& equality : restriction.equalities)
      equality.coefficients = project(equality.coefficients);
    space_.restrictions.push_back(std::move(restriction));
  }
  space_.solve_equalities();
}

Point AveragedStudy::fill_chosen_factors(const Point& point, Point study_point) const {
  for (std::size_t k = 0; k < factors_.size(); ++k) study_point[factors_[k]] = point[k];
  return study_point;
}

Setting AveragedStudy::to_setting(const Point& point) const {
  return fill_chosen_factors(point, Setting(nominal_.size(), kNaN));
}

Point AveragedStudy::to_nominal_point(const Point& point) const {
  return fill_chosen_factors(point, nominal_);
}

Point AveragedStudy::project(const Point& study_point) const {
  Point point(factors_.size());
  for (std::size_t k = 0; k < factors_.size(); ++k) point[k] = study_point[factors_[k]];
  return point;
}

std::shared_ptr<const Average> AveragedStudy::compute_average(std::size_t output,
                                                              const Location& location) const {
  return averagers_[output]->compute_average({to_setting(location.point), location.fidelity});
}

// Samples the settings by their part of the loss, and a node of each by its influence. A difference
// of averages becomes that of two points at the same node.
void AveragedStudy::expand_output(const AcquisitionTarget& target, std::size_t output,
                                  std::size_t count, Random& random,
                                  AcquisitionTarget& expanded) const {
  const OutputWeights& weights = target.output_weights[output];
  const PosteriorPtr posterior = models_[output]->compute_posterior(target.reference);
  const auto get_baseline = [&](Eigen::Index r) {
    return weights.baselines.empty() ? r : weights.baselines[r];
  };
  std::vector<double> variances(target.reference.size());
  std::vector<double> losses(variances.size());
  for (Eigen::Index r = 0; r < posterior->size(); ++r) {
    variances[r] = posterior->get_marginals()[r].variance;
    if (const Eigen::Index baseline = get_baseline(r); baseline != r) {
      variances[r] += posterior->get_marginals()[baseline].variance -
                      2 * posterior->compute_covariance({r, 1}, {baseline, 1})(0, 0);
    }
    losses[r] = (weights.weights.empty() ? 1 : weights.weights[r]) * std::max(variances[r], 0.0);
  }
  if (!(std::accumulate(losses.begin(), losses.end(), 0.0) > 0)) return;

  OutputWeights& result = expanded.output_weights[output];
  result.importance = weights.importance;
  const auto add_reference = [&](Eigen::Index r, std::size_t node, double weight,
                                 Eigen::Index baseline) {
    const auto& [point, fidelity] = target.reference[r];
    for (OutputWeights& other : expanded.output_weights) {
      other.weights.push_back(&other == &result ? weight : 0);
      other.baselines.push_back(&other == &result ? baseline : std::ssize(expanded.reference));
    }
    expanded.reference.push_back(
        averagers_[output]->make_node({to_setting(point), fidelity}, node));
  };
  for (std::size_t draw = 0; draw < count; ++draw) {
    const auto r =
        static_cast<Eigen::Index>(find_weighted_index(losses, (draw + random.uniform()) / count));
    if (!(losses[r] > 0)) continue;
    const std::shared_ptr<const Average> average = compute_average(output, target.reference[r]);
    const std::size_t node = find_weighted_index(average->influences, random.uniform());
    const Eigen::Index first = std::ssize(expanded.reference);
    if (get_baseline(r) != r) add_reference(get_baseline(r), node, 0, first);
    // The inverse of the variance, in the responses' units, gives each draw an equal loss.
    const double ratio = average->prediction.variance / average->response_variance;
    add_reference(r, node, ratio > 0 ? ratio / variances[r] : 1 / variances[r], first);
  }
}

AcquisitionTarget AveragedStudy::expand_target(const AcquisitionTarget& target,
                                               Random& random) const {
  constexpr std::size_t kDrawCount = 384;
  AcquisitionTarget expanded{.output_weights =
                                 std::vector(models_.size(), OutputWeights{.importance = 0})};
  const auto is_targeted = [](const OutputWeights& weights) { return weights.importance > 0; };
  const std::size_t output_count = std::ranges::count_if(target.output_weights, is_targeted);
  for (std::size_t output = 0; output < models_.size(); ++output) {
    expanded.models.emplace_back(study_.models[output], &averagers_[output]->source());
    if (is_targeted(target.output_weights[output]))
      expand_output(target, output, kDrawCount / output_count + 1, random, expanded);
  }
  for (const Location& location : expanded.reference) {
    if (study_.space.allows(location.point)) expanded.candidate_points.push_back(location.point);
  }
  // With a tolerance on an equality, only nominal points can be run.
  for (std::size_t r = 0;
       r < target.reference.size() && expanded.candidate_points.size() < kDrawCount / 2; ++r) {
    const Point point = to_nominal_point(target.reference[r].point);
    if (study_.space.allows(point)) expanded.candidate_points.push_back(point);
  }
  return expanded;
}

}  // namespace sonde
