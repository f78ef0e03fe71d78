#include "sonde/experiment/trial.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/base/error.h"
#include "sonde/experiment/method_models.h"

namespace sonde::experiment {
namespace {

class Recorder {
 public:
  Recorder(const Trial& trial, const DesignData& data)
      : trial_(trial), data_(data), fitted_(trial.method, data.datasets, trial.truth) {
    std::set<Point> distinct;
    for (const DesignPoint& point : data.datasets[0].points) distinct.insert(point.location.point);
    design_points_.assign(distinct.begin(), distinct.end());
  }

  Record record() && {
    const Experiment& experiment = trial_.experiment;
    for (std::size_t output = 0; output < data_.datasets.size(); ++output) {
      const auto checked =
          predict_check_points(output, trial_.setting.check, trial_.check_truth[output]);
      record_parts(output, checked);
      if (trial_.setting.check_design) record_design_errors(output);
      record_steps(output, compute_metric(Metric::rmse, checked));
      if (trial_.repeat == 0) record_points(output);
      if (trial_.repeat == 0 || experiment.includes(PlotKind::bias) ||
          experiment.includes(PlotKind::variance)) {
        for (const CheckedPoint& point : checked) {
          record_.get_curve(Curve::mean, output).push_back(point.predicted.mean);
          record_.get_curve(Curve::se, output).push_back(point.predicted.se());
          if (trial_.repeat > 0) continue;
          record_.get_curve(Curve::lower, output).push_back(point.predicted.lower());
          record_.get_curve(Curve::upper, output).push_back(point.predicted.upper());
        }
      }
    }
    fitted_.record_hyperparameters(record_);
    if (trial_.repeat == 0 && experiment.includes(PlotKind::likelihood)) {
      fitted_.record_profiles(record_);
    }
    if (experiment.includes(Metric::optimum)) record_optimum();
    std::erase_if(record_.values, [](const auto& entry) { return !std::isfinite(entry.second); });
    return std::move(record_);
  }

 private:
  void record_value(std::size_t output, const std::string& part, std::string_view metric,
                    double value) {
    record_.values[{trial_.method.study.outputs[output].name, part, std::string(metric)}] = value;
  }

  std::vector<CheckedPoint> predict_check_points(std::size_t output, std::span<const Point> points,
                                                 std::span<const double> truth) const {
    const std::vector<Prediction> predictions = fitted_.predict(output, points, trial_.seed);
    std::vector<CheckedPoint> checked;
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (!std::isfinite(square(predictions[i].mean))) {
        throw InputError("a prediction is not finite");
      }
      checked.push_back(
          {predictions[i], trial_.setting.truth.each_repeat
                               ? trial_.truth.simulate_for_repeat(points[i], trial_.repeat)[output]
                               : truth[i]});
    }
    return checked;
  }

  void record_errors(std::size_t output, const std::string& part,
                     std::span<const CheckedPoint> checked) {
    for (const Metric metric : trial_.experiment.metrics) {
      if (compares_with_truth(metric)) {
        record_value(output, part, get_enum_name(kMetrics, metric),
                     compute_metric(metric, checked));
      }
    }
  }

  void record_parts(std::size_t output, std::span<const CheckedPoint> checked) {
    for (const Part& part : trial_.setting.parts) {
      std::vector<CheckedPoint> inside;
      for (std::size_t i = 0; i < checked.size(); ++i) {
        if (part.contains(trial_.setting.check[i])) inside.push_back(checked[i]);
      }
      record_errors(output, part.name, inside);
      record_cost(output, part);
    }
  }

  void record_cost(std::size_t output, const Part& part) {
    double runs = 0;
    double cost = 0;
    for (const Run& run : data_.runs) {
      if (!part.contains(run.point)) continue;
      ++runs;
      cost += data_.fidelity_costs[run.fidelity];
    }
    const auto record_if_requested = [&](Metric metric, double value) {
      if (trial_.experiment.includes(metric))
        record_value(output, part.name, get_enum_name(kMetrics, metric), value);
    };
    record_if_requested(Metric::points, std::ranges::count_if(design_points_, part.contains));
    record_if_requested(Metric::runs, runs);
    record_if_requested(Metric::cost, cost);
  }

  void record_design_errors(std::size_t output) {
    std::vector<double> truth;
    truth.reserve(design_points_.size());
    for (const Point& point : design_points_)
      truth.push_back(trial_.truth.get_means(point)[output]);
    record_errors(output, kDesignPart, predict_check_points(output, design_points_, truth));
  }

  void record_steps(std::size_t output, double final_rmse) {
    if (!trial_.experiment.includes(PlotKind::budget)) return;
    auto& costs = record_.get_curve(Curve::step_cost, output);
    auto& errors = record_.get_curve(Curve::step_rmse, output);
    for (std::size_t i = 0; trial_.method.adaptive && i < data_.step_costs.size(); ++i) {
      if (data_.step_costs[i] >= data_.cost) break;
      costs.push_back(data_.step_costs[i]);
      errors.push_back(data_.step_rmse[output][i]);
    }
    costs.push_back(data_.cost);
    errors.push_back(final_rmse);
  }

  void record_points(std::size_t output) {
    for (const DesignPoint& point : data_.datasets[output].points) {
      for (std::size_t j = 0; j < point.location.point.size(); ++j) {
        record_.get_curve(Curve::point_factor, output, j).push_back(point.location.point[j]);
      }
      record_.get_curve(Curve::point_fidelity, output).push_back(point.location.fidelity);
      record_.get_curve(Curve::point_mean, output).push_back(point.summary.mean);
      record_.get_curve(Curve::point_runs, output).push_back(point.summary.count);
    }
  }

  void record_optimum() {
    const StudyConfig& study = trial_.method.study;
    if (!study.policy.goal->objective() || fitted_.models().empty()) return;
    const Objective& goal = *study.policy.goal->objective();
    const StudyContext context{study.space, study.model, data_.runs, fitted_.models(),
                               data_.fidelity_costs};
    const Optimum optimum = find_optimum(context, goal, trial_.method.optimum);
    const std::vector<double> truth = trial_.truth.get_means(optimum.point);
    const auto record_optimum_value = [&](const std::string& name, double value) {
      record_value(goal.output, kWholePart, kOptimumPrefix + name, value);
    };
    record_optimum_value("true", truth[goal.output]);
    record_optimum_value("predicted", optimum.outputs[goal.output].mean);
    record_optimum_value("feasible",
                         std::ranges::all_of(goal.subject_to, [&](const Constraint& limit) {
                           return limit.is_upper_bound ? truth[limit.output] <= limit.bound
                                                       : truth[limit.output] >= limit.bound;
                         }));
    for (std::size_t j = 0; j < study.space.size(); ++j) {
      const Factor& factor = study.space.factors[j];
      if (!factor.is_qualitative()) record_optimum_value("at." + factor.name, optimum.point[j]);
      for (std::size_t level = 0; level < factor.levels.size(); ++level) {
        record_optimum_value("at." + factor.name + "=" + factor.levels[level],
                             optimum.point[j] == level);
      }
    }
  }

  const Trial& trial_;
  const DesignData& data_;
  MethodModels fitted_;
  std::vector<Point> design_points_;
  Record record_;
};

}  // namespace

Record run_trial(const Trial& trial, RepeatData& data) {
  try {
    return Recorder(trial, data.get_design_data(*trial.method.design)).record();
  } catch (const InputError& error) {
    return {.failure = error.what()};
  }
}

}  // namespace sonde::experiment
