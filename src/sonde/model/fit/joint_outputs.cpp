#include "sonde/model/fit/joint_outputs.h"

#include "sonde/model/fit/process_fit.h"
#include "sonde/model/predict/posterior.h"

namespace sonde::gp {
namespace {

/// One level of the predictor of the stacked outputs.
class OutputSlice : public TrainedPredictor {
 public:
  OutputSlice(DatasetPtr dataset, TrainedPredictorPtr joint, std::size_t output, Index first_row)
      : TrainedPredictor(std::move(dataset)),
        joint_(std::move(joint)),
        output_(output),
        first_row_(first_row) {}

  std::vector<double> predict_mean(Locations locations) const override {
    return joint_->predict_mean(append_level(locations));
  }
  PosteriorPtr compute_posterior(Locations locations) const override {
    return joint_->compute_posterior(append_level(locations));
  }
  GaussianPrior compute_prior(Locations locations) const override {
    return joint_->compute_prior(append_level(locations));
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    const auto first = joint_->compute_loo().begin() + first_row_;
    return {first, first + std::ssize(dataset().points)};
  }

  std::vector<Location> append_level(Locations locations) const {
    std::vector<Location> extended(locations.begin(), locations.end());
    for (Location& location : extended) location.point.push_back(static_cast<double>(output_));
    return extended;
  }

  TrainedPredictorPtr joint_;
  std::size_t output_;
  Index first_row_;
};

}  // namespace

std::vector<FitResult> fit_joint_outputs(const FitTask& task,
                                         std::span<const DatasetPtr> datasets) {
  Factor outputs{.name = "outputs", .kind = FactorKind::qualitative};
  Dataset stacked{.common_random_numbers = datasets[0]->common_random_numbers};
  for (std::size_t output = 0; output < datasets.size(); ++output) {
    const std::string& name = datasets[output]->name;
    outputs.levels.push_back(name.empty() ? "output " + std::to_string(output + 1) : name);
    for (const DesignPoint& design_point : datasets[output]->points) {
      stacked.points.emplace_back(design_point)
          .location.point.push_back(static_cast<double>(output));
    }
  }
  Space space = task.space;
  space.factors.push_back(std::move(outputs));
  const auto problem = std::make_shared<Problem>(std::move(space), std::move(stacked), task.options,
                                                 task.options.levels == LevelScales::separate);
  std::vector<FitResult> results(datasets.size(), fit_process(problem, task));
  Index row = 0;
  for (std::size_t output = 0; output < datasets.size(); ++output) {
    FitResult& result = results[output];
    result.predictor =
        std::make_shared<OutputSlice>(datasets[output], result.predictor, output, row);
    row += std::ssize(datasets[output]->points);
    const int group = problem->get_group_index(problem->inputs, row - 1);
    result.summary.deterministic = result.parameters.process.noise.baseline[group] == 0;
  }
  return results;
}

}  // namespace sonde::gp
