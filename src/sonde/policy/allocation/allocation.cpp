#include "sonde/policy/allocation/allocation.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "sonde/model/predict/posterior.h"
#include "sonde/policy/batch/candidates.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

using FractionRule = std::function<std::vector<double>(std::span<const Location>)>;

// Each fidelity gets the same part of the batch as it has had of the cost so far.
void replicate_by_fractions(PlanningState& planning, const FractionRule& rule) {
  BudgetTracker& tracker = planning.tracker;
  for (int l = planning.space.top_fidelity(); l >= 0; --l) {
    std::vector<Location> locations;
    std::vector<int> current_counts;
    for (const PointRunCounts& design_point : tracker.design_points()) {
      if (design_point.location.fidelity != l || !planning.can_replicate(design_point)) continue;
      locations.push_back(design_point.location);
      current_counts.push_back(design_point.ok + design_point.outstanding());
    }
    if (locations.empty() || tracker.get_run_capacity(l) == 0) continue;
    double lower_fidelity_cost = 0;
    for (int lower = 0; lower < l; ++lower) lower_fidelity_cost += tracker.cost_at_fidelity(lower);
    const double part =
        tracker.cost_at_fidelity(l) / (tracker.cost_at_fidelity(l) + lower_fidelity_cost);
    const std::vector<int> extra_runs =
        apportion_runs(rule(locations), current_counts,
                       static_cast<int>(std::ceil(part * tracker.get_run_capacity(l))));
    for (std::size_t i = 0; i < locations.size(); ++i)
      tracker.plan_runs(locations[i], extra_runs[i]);
  }
}

// The model's noise variance, unless the options select each point's raw sample variance.
std::vector<double> predict_noise_variances(const StudyContext& context, const FittedModel& model,
                                            std::span<const Location> locations) {
  std::vector<double> variances;
  for (const Prediction& prediction : model.predict(locations)) {
    variances.push_back(std::max(0.0, prediction.noise_variance));
  }
  if (context.model_options.noise != NoiseKind::sample) return variances;
  std::map<Location, double> sampled;
  for (const DesignPoint& design_point : model.dataset().points) {
    if (design_point.summary.variance > 0)
      sampled[design_point.location] = design_point.summary.variance;
  }
  for (std::size_t i = 0; i < locations.size(); ++i) {
    if (const auto sample_variance = sampled.find(locations[i]); sample_variance != sampled.end())
      variances[i] = sample_variance->second;
  }
  return variances;
}

std::vector<double> compute_model_imse_fractions(const StudyContext& context,
                                                 const FittedModel& model,
                                                 std::span<const Location> design_points,
                                                 std::span<const Location> reference,
                                                 double budget) {
  std::vector<Location> locations(design_points.begin(), design_points.end());
  locations.insert(locations.end(), reference.begin(), reference.end());
  GaussianPrior field = model.compute_prior(locations);
  if (field.log_link) {
    const std::vector<double> means = model.predict_mean(locations);
    const auto slopes = Eigen::VectorXd::Map(means.data(), std::ssize(means)).asDiagonal();
    field.covariance = slopes * field.covariance * slopes;
  }
  const Eigen::Index count = std::ssize(design_points);
  return compute_imse_fractions(field.covariance.topLeftCorner(count, count),
                                field.covariance.bottomLeftCorner(std::ssize(reference), count),
                                predict_noise_variances(context, model, design_points), budget);
}

// The total number of runs that a point needs, estimated from its sample variance.
double estimate_required_runs(const ReplicationSummary& summary,
                              const PrecisionOptions& precision) {
  if (!(summary.variance_dof > 0)) return summary.count + 1;
  const double probability = (1 + precision.confidence) / 2;
  const double quantile = std::isfinite(summary.variance_dof)
                              ? student_quantile(probability, summary.variance_dof)
                              : normal_quantile(probability);
  const double allowed = std::abs(summary.mean) * precision.relative / (1 + precision.relative);
  return summary.sd() > 0 ? square(quantile * summary.sd() / allowed) : 0;
}

}  // namespace

std::vector<double> compute_imse_fractions(const Eigen::MatrixXd& design_covariance,
                                           const Eigen::MatrixXd& cross_covariance,
                                           std::span<const double> variances, double budget) {
  constexpr double kMinConditioning = 1e-4;
  const Eigen::Index count = design_covariance.rows();
  const auto noise = Eigen::VectorXd::Map(variances.data(), count);
  Eigen::LLT<Eigen::MatrixXd> factor(design_covariance);
  if (factor.info() != Eigen::Success || factor.rcond() < kMinConditioning) {
    const Eigen::VectorXd nugget =
        noise * (static_cast<double>(count) / budget) + 1e-8 * design_covariance.diagonal();
    factor.compute(design_covariance + Eigen::MatrixXd(nugget.asDiagonal()));
  }
  // Row i holds point i's kriging weight at each reference location.
  const Eigen::MatrixXd weights = factor.solve(cross_covariance.transpose());
  Eigen::VectorXd fractions = noise.cwiseProduct(weights.rowwise().squaredNorm()).cwiseSqrt();
  if (factor.info() != Eigen::Success || !(fractions.sum() > 0)) fractions.setOnes();
  fractions /= fractions.sum();
  return {fractions.begin(), fractions.end()};
}

std::vector<int> apportion_runs(std::span<const double> fractions,
                                std::span<const int> current_counts, int extra_runs) {
  // A point becomes active once the common multiplier exceeds current_counts[i] / fractions[i].
  std::vector<std::pair<double, std::size_t>> thresholds;
  for (std::size_t i = 0; i < fractions.size(); ++i) {
    if (fractions[i] > 0) thresholds.emplace_back(current_counts[i] / fractions[i], i);
  }
  if (thresholds.empty()) {
    if (fractions.empty()) return {};
    return apportion_runs(std::vector(fractions.size(), 1.0), current_counts, extra_runs);
  }
  std::sort(thresholds.begin(), thresholds.end());
  double total_runs = extra_runs;
  double total_fraction = 0;
  std::size_t active_count = 0;
  for (const auto& [threshold, i] : thresholds) {
    if (active_count > 0 && threshold * total_fraction >= total_runs) break;
    total_runs += current_counts[i];
    total_fraction += fractions[i];
    ++active_count;
  }

  std::vector<int> runs(fractions.size(), 0);
  std::vector<std::pair<double, std::size_t>> remainders;
  for (std::size_t k = 0; k < active_count; ++k) {
    const std::size_t i = thresholds[k].second;
    const double target_runs =
        std::max(0.0, total_runs * (fractions[i] / total_fraction) - current_counts[i]);
    runs[i] = static_cast<int>(target_runs);
    extra_runs -= runs[i];
    remainders.emplace_back(runs[i] - target_runs, i);
  }
  std::sort(remainders.begin(), remainders.end());
  for (int k = 0; k < extra_runs; ++k) ++runs[remainders[k % remainders.size()].second];
  return runs;
}

int get_common_replications(const PlanningState& planning) {
  std::vector<int> counts;
  for (const PointRunCounts& design_point : planning.tracker.design_points()) {
    if (planning.can_replicate(design_point)) counts.push_back(design_point.attempts());
  }
  if (counts.empty()) return 1;
  std::sort(counts.begin(), counts.end());
  return std::min(counts.back(), counts[counts.size() / 2] + 1);
}

void replicate_up_to(PlanningState& planning, int level) {
  for (const PointRunCounts& design_point : planning.tracker.design_points()) {
    if (planning.can_replicate(design_point))
      planning.tracker.plan_runs(design_point.location, level - design_point.attempts());
  }
}

void replicate_equally(PlanningState& planning) {
  replicate_by_fractions(planning, [](std::span<const Location> locations) {
    return std::vector(locations.size(), 1.0);
  });
}

void replicate_by_variance(PlanningState& planning) {
  replicate_by_fractions(planning, [&](std::span<const Location> locations) {
    std::vector<double> fractions(locations.size(), 0.0);
    for (const ModelPtr& model : planning.context.models) {
      const std::vector<double> variances =
          predict_noise_variances(planning.context, *model, locations);
      const double total = std::accumulate(variances.begin(), variances.end(), 0.0);
      for (std::size_t i = 0; i < fractions.size() && total > 0; ++i)
        fractions[i] += variances[i] / total;
    }
    return fractions;
  });
}

void replicate_by_imse_fractions(PlanningState& planning) {
  constexpr std::size_t kMaxPoints = 2000;
  const BudgetTracker& tracker = planning.tracker;
  if (tracker.design_points().size() > kMaxPoints) {
    planning.notes.emplace_back("With so many points, runs are allocated by variance alone.");
    return replicate_by_variance(planning);
  }
  const std::vector<Location> reference = sample_working_region(
      planning.space, planning.failures, 1024, planning.random.uniform_bits());
  const auto budget = static_cast<double>(tracker.run_count() + tracker.get_run_capacity(0));
  replicate_by_fractions(planning, [&](std::span<const Location> locations) {
    // The sum of the outputs' relative errors is least at the root mean square of their fractions.
    std::vector<double> fractions(locations.size(), 0.0);
    for (const ModelPtr& model : planning.context.models) {
      if (model->summary().deterministic) continue;
      const std::vector<double> output_fractions = compute_model_imse_fractions(
          planning.context, model->run_model(), locations, reference, budget);
      for (std::size_t i = 0; i < fractions.size(); ++i)
        fractions[i] = std::hypot(fractions[i], output_fractions[i]);
    }
    return fractions;
  });
}

std::vector<Request> compute_precision_requests(const StudyContext& context,
                                                const PolicyOptions& options,
                                                const BudgetTracker& tracker) {
  const PrecisionOptions& precision = options.design.precision;
  const double default_cap =
      options.budget.runs ? static_cast<double>(*options.budget.runs) / 20 : 1e6;
  const double cap = precision.max_replications
                         ? *precision.max_replications
                         : std::max(2.0 * precision.min_replications, default_cap);
  const auto good = std::find_if(context.runs.begin(), context.runs.end(),
                                 [](const Run& run) { return run.result.status == RunStatus::ok; });
  const std::size_t outputs = good == context.runs.end() ? 0 : good->result.outputs.size();

  std::map<const PointRunCounts*, double> required_runs;
  for (std::size_t o = 0; o < outputs; ++o) {
    for (const DesignPoint& design_point : make_dataset(context.space, context.runs, o).points) {
      double& required_count = required_runs[tracker.find(design_point.location)];
      required_count =
          std::max(required_count, estimate_required_runs(design_point.summary, precision));
    }
  }
  std::vector<Request> requests;
  for (const auto& [design_point, required_count] : required_runs) {
    if (design_point->outstanding() > 0 || !context.space.allows(design_point->location.point))
      continue;
    // The required count is an estimate, so it is approached in steps that seldom overshoot.
    const double current_runs = design_point->ok;
    double step = required_count > current_runs ? std::clamp(0.8 * (required_count - current_runs),
                                                             current_runs / 50, 2 * current_runs)
                                                : 0;
    step = std::ceil(std::max(step, precision.min_replications - current_runs));
    const auto runs = static_cast<int>(std::min(step, cap - design_point->attempts()));
    if (runs > 0) requests.push_back({design_point->location, runs});
  }
  return requests;
}

}  // namespace sonde
