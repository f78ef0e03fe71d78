#include "sonde/policy/allocation/diagnostic_replication.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "sonde/space/design.h"

namespace sonde {
namespace {

// Of the points, and of a batch.
constexpr double kMaxDiagnosticFraction = 1.0 / 3;
// With more runs, a large residual is lack of fit, which replication cannot reduce.
constexpr int kMaxOutlierRuns = 4;

// Replications of a discrete output, or of one with rare events, can tie by chance. So the number
// of replicated points doubles until some differ, and grows slowly even if the model takes the
// output for deterministic.
double count_required_points(const FittedModel& model, double points, double replicated) {
  const auto varied = std::ranges::count_if(
      model.dataset().points,
      [](const DesignPoint& design_point) { return design_point.summary.variance > 0; });
  if (!model.statistic().is_measured() || varied >= kMinReplicatedPoints) return 0;
  const double required = model.summary().deterministic
                              ? kReplicatedFraction * points
                              : std::min(kMaxDiagnosticFraction * points,
                                         std::max(2 * replicated - static_cast<double>(varied),
                                                  1.0 * kMinReplicatedPoints));
  return std::min(required, 1.0 * kConclusiveRuns);
}

// The unreplicated points that are farthest from all replicated ones.
std::vector<Point> select_noise_points(const PlanningState& planning, int max_count) {
  std::vector<Point> unreplicated;
  std::vector<Point> replicated;
  for (const PointRunCounts& design_point : planning.tracker.design_points()) {
    if (design_point.ok + design_point.outstanding() > 1) {
      replicated.push_back(design_point.location.point);
    } else if (design_point.ok == 1 && design_point.failed == 0 &&
               planning.can_replicate(design_point)) {
      unreplicated.push_back(design_point.location.point);
    }
  }
  const auto present = static_cast<double>(replicated.size());
  const double points = present + static_cast<double>(unreplicated.size());
  double missing = 0;
  for (const ModelPtr& model : planning.context.models)
    missing = std::max(missing, count_required_points(*model, points, present) - present);
  const int count = std::min(static_cast<int>(missing), max_count);
  if (count <= 0) return {};
  return select_farthest_points(planning.space, unreplicated, replicated,
                                static_cast<std::size_t>(count));
}

}  // namespace

bool uses_diagnostic_replication(const StudyContext& context, const DesignOptions& design) {
  return context.model_options.kind == ModelKind::automatic &&
         context.model_options.noise != NoiseKind::none && design.criterion == Criterion::imse &&
         design.allocation == Allocation::imse && !design.common_random_numbers &&
         context.space.fidelity_count == 1;
}

std::vector<const PointRunCounts*> find_loo_outliers(const StudyContext& context,
                                                     const BudgetTracker& tracker) {
  std::vector<std::pair<double, const PointRunCounts*>> outliers;
  for (const ModelPtr& output : context.models) {
    const FittedModel& model = output->run_model();
    if (model.summary().deterministic) continue;
    const std::vector<DesignPoint>& design_points = model.dataset().points;
    // Three standard deviations, or the typical maximum of this many normal scores.
    const double threshold = std::max(9.0, 2 * std::log(static_cast<double>(design_points.size())));
    const std::vector<LooPrediction>& loo = model.compute_loo();
    std::map<Location, double> squared_scores;
    for (std::size_t i = 0; i < design_points.size(); ++i) {
      double squared = square(loo[i].normal_score);
      // A heavy-tailed likelihood gives any single run a moderate score.
      if (design_points[i].replicates.size() == 1)
        squared = std::max(squared, square(loo[i].residual) / loo[i].residual_variance);
      squared_scores[design_points[i].location] = squared;
    }
    for (const PointRunCounts& point : tracker.design_points()) {
      if (point.failed > 0 || point.ok > kMaxOutlierRuns ||
          !context.space.allows(point.location.point))
        continue;
      // A run that the fit has screened out may be a real extreme, which a second run shows.
      const auto entry = squared_scores.find(point.location);
      const double unfitted_score = point.ok == 1 ? kInfinity : 0;
      const double squared = entry != squared_scores.end() ? entry->second : unfitted_score;
      if (squared > threshold) outliers.emplace_back(squared, &point);
    }
  }
  std::ranges::stable_sort(outliers, std::greater(),
                           &std::pair<double, const PointRunCounts*>::first);
  std::vector<const PointRunCounts*> worst_first;
  worst_first.reserve(outliers.size());
  for (const auto& [squared, design_point] : outliers) worst_first.push_back(design_point);
  return worst_first;
}

void plan_diagnostic_replications(PlanningState& planning) {
  BudgetTracker& tracker = planning.tracker;
  auto capacity = static_cast<int>(std::ceil(kMaxDiagnosticFraction * tracker.get_run_capacity(0)));
  for (const PointRunCounts* outlier : find_loo_outliers(planning.context, tracker)) {
    const int runs = std::min(capacity, outlier->ok);
    const double risk = planning.failures.risk({&outlier->location, 1})[0];
    if (runs > 0 && outlier->outstanding() == 0 && planning.reserve_failure_risk(risk, runs))
      capacity -= tracker.plan_runs(outlier->location, runs);
  }
  for (const Point& point : select_noise_points(planning, capacity)) tracker.plan_runs({point}, 1);
}

}  // namespace sonde
