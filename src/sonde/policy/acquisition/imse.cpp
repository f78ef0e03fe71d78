#include <algorithm>

#include "sonde/base/parallel.h"
#include "sonde/policy/acquisition/acquisition.h"
#include "sonde/policy/batch/candidates.h"

namespace sonde {
namespace {

// A replication does not enlarge the model and informs the noise estimate, so its utility is
// multiplied by this.
constexpr double kReplicationBonus = 1.1;

class GreedyImseOptimizer {
 public:
  GreedyImseOptimizer(PlanningState& planning, const AcquisitionTarget& target,
                      const GreedyOptions& options)
      : planning_(planning),
        focus_(target),
        options_(options),
        candidates_(make_candidates(
            planning, options.initial_runs > 0 ? target.candidate_points : std::span<const Point>(),
            options.replicate ? ExistingPoints::replicated : ExistingPoints::excluded)),
        outputs_(target.output_weights.size()) {
    std::erase_if(candidates_, [&](const Candidate& candidate) {
      return target.region != nullptr && !target.region->allows(candidate.location.point);
    });
    if (candidates_.empty()) return;
    const std::vector<Location> locations = get_locations(candidates_);
    parallel_for(outputs_.size(), [&](std::size_t o) {
      if (!(target.output_weights[o].importance > 0)) return;
      const ModelPtr& model = target.models.empty() ? planning.context.models[o] : target.models[o];
      outputs_[o].emplace(*model, target.reference, locations, target.output_weights[o]);
      for (std::size_t c = 0; c < candidates_.size(); ++c) {
        if (candidates_[c].outstanding > 0) outputs_[o]->observe(c, candidates_[c].outstanding);
      }
    });
    for (int l = 0; l < planning.space.fidelity_count; ++l) {
      const int block =
          (planning.tracker.get_run_capacity(l) + kMaxSelections - 1) / kMaxSelections;
      blocks_.push_back(options.replicate ? std::max(1, block) : 1);
    }
  }

  void fill() {
    int added = 0;
    while (added < options_.max_new_points || options_.replicate) {
      const std::optional<std::size_t> best = find_best_candidate(added < options_.max_new_points);
      if (!best) return;
      Candidate& candidate = candidates_[*best];
      const int requested = count_runs_for(candidate);
      const int runs = planning_.reserve_failure_risk(candidate.risk, requested)
                           ? planning_.tracker.plan_runs(candidate.location, requested)
                           : 0;
      candidate.max_runs -= runs;
      candidate.open = runs > 0 && candidate.max_runs > 0 && options_.replicate &&
                       candidate.risk < kMaxReplicationRisk;
      if (runs == 0) continue;
      if (!candidate.is_sampled) ++added;
      candidate.is_sampled = true;
      condition_on_runs(*best, runs);
    }
  }

 private:
  /// Above this, one run must succeed before more are made.
  static constexpr double kMaxReplicationRisk = 1e-5;

  int count_runs_for(const Candidate& candidate) const {
    const int block =
        candidate.risk < kMaxReplicationRisk ? blocks_[candidate.location.fidelity] : 1;
    return candidate.is_sampled ? block : std::max(block, options_.initial_runs);
  }

  std::optional<std::size_t> find_best_candidate(bool may_add) const {
    const BudgetTracker& tracker = planning_.tracker;
    const int lowest = planning_.requires_top_fidelity() ? planning_.space.top_fidelity() : 0;
    std::vector<int> capacity(planning_.space.fidelity_count, 0);
    for (int l = lowest; l < planning_.space.fidelity_count; ++l)
      capacity[l] = tracker.get_initial_run_capacity(l);
    may_add = may_add && (tracker.get_point_capacity() > 0 || capacity.size() > 1);

    std::optional<std::size_t> best;
    double best_utility = 0;
    for (std::size_t c = 0; c < candidates_.size(); ++c) {
      const Candidate& candidate = candidates_[c];
      const int fidelity = candidate.location.fidelity;
      const int needed = candidate.is_sampled ? 1 : options_.initial_runs;
      if (!candidate.open || capacity[fidelity] < needed || !(candidate.is_sampled || may_add))
        continue;
      const int runs = std::min(count_runs_for(candidate), capacity[fidelity]);
      double gain = 0;
      for (std::size_t o = 0; o < outputs_.size(); ++o) {
        if (outputs_[o]) gain += focus_.output_weights[o].importance * outputs_[o]->gain(c, runs);
      }
      const double utility = gain * candidate.compute_risk_discount() *
                             (candidate.is_sampled ? kReplicationBonus : 1) /
                             (runs * tracker.cost(fidelity));
      if (utility > best_utility) {
        best = c;
        best_utility = utility;
      }
    }
    return best;
  }

  void condition_on_runs(std::size_t candidate, int runs) {
    std::vector<double> losses;
    for (std::optional<Lookahead>& output : outputs_) {
      if (output) output->observe(candidate, runs);
      losses.push_back(output ? output->loss() : 1);
    }
    if (options_.on_selection) options_.on_selection(losses);
  }

  PlanningState& planning_;
  const AcquisitionTarget& focus_;
  const GreedyOptions& options_;
  std::vector<Candidate> candidates_;
  std::vector<std::optional<Lookahead>> outputs_;
  /// How many runs are picked at a time, by fidelity.
  std::vector<int> blocks_;
};

}  // namespace

void plan_by_imse(PlanningState& planning, const AcquisitionTarget& target,
                  const GreedyOptions& options) {
  if (!planning.tracker.is_full()) GreedyImseOptimizer(planning, target, options).fill();
}

}  // namespace sonde
