#include "sonde/experiment/repeat_data.h"

#include "sonde/stats/random.h"
#include "sonde/study/in_memory.h"

namespace sonde::experiment {
namespace {

double compute_true_rmse(const FittedModel& model, std::span<const Location> check,
                         std::span<const double> truth) {
  const std::vector<double> means = model.predict_mean(check);
  std::vector<CheckedPoint> points;
  points.reserve(means.size());
  for (std::size_t i = 0; i < means.size(); ++i) points.push_back({{means[i]}, truth[i]});
  return compute_metric(Metric::rmse, points);
}

}  // namespace

const DesignData& RepeatData::get_design_data(const Design& design) {
  if (const auto known = designs_.find(design.key); known != designs_.end()) return known->second;
  const StudyConfig& study = design.study;
  DesignData data = design.plan.empty() ? run_adaptive_design(design) : run_plan(design);
  for (Run& run : data.runs) study.apply_output_domains(run.result);
  require_good_run(data.runs, study.space);
  for (const Run& run : data.runs) data.cost += data.fidelity_costs[run.fidelity];
  data.datasets = study.make_datasets(data.runs);
  return designs_[design.key] = std::move(data);
}

DesignData RepeatData::run_plan(const Design& design) {
  DesignData data;
  for (const Fidelity& fidelity : design.study.fidelities) {
    data.fidelity_costs.push_back(fidelity.cost.value_or(1));
  }
  for (const PlanBlock& block : design.plan) {
    if (!blocks_.contains(block.key)) {
      std::vector<Run> runs = plan_runs(block.points, block.fidelity, block.replications, seed_,
                                        block.study.policy.design);
      Simulator(block.study, environment_, label_ + "-" + block.key).simulate(runs);
      require_good_run(runs, block.study.space);
      blocks_[block.key] = std::move(runs);
    }
    data.runs.insert(data.runs.end(), blocks_[block.key].begin(), blocks_[block.key].end());
  }
  return data;
}

DesignData RepeatData::run_adaptive_design(const Design& design) {
  StudyConfig study = design.study;
  study.seed = seed_;
  if (design.budget_of) {
    const DesignData& other = get_design_data(*design.budget_of);
    study.policy.budget = study.has_fidelities() || design.budget_of->study.has_fidelities()
                              ? Budget{.cost = other.cost}
                              : Budget{.runs = std::ssize(other.runs)};
  }
  DesignData data;
  data.step_rmse.resize(study.outputs.size());
  const std::vector<Location> check = make_locations(setting_.check, study.space.top_fidelity());
  const auto on_fit = [&](const FitRecord& fit, std::span<const Run>,
                          std::span<const ModelPtr> models) {
    data.step_costs.push_back(fit.cost);
    for (std::size_t output = 0; output < models.size(); ++output) {
      data.step_rmse[output].push_back(compute_true_rmse(*models[output], check, truth_[output]));
    }
  };
  Simulator simulator(study, environment_, label_ + "-" + design.key);
  const SimulateBatch simulate = [&](std::span<Run> runs) { simulator.simulate(runs); };
  Snapshot snapshot = run_batches_in_memory(
      study, simulate, {.on_fit = on_fit, .final_fit = false, .fallback = FallbackPolicy::never});
  data.runs = std::move(snapshot.runs);
  data.fidelity_costs = std::move(snapshot.fidelity_costs);
  return data;
}

}  // namespace sonde::experiment
