#include "sonde/model/predict/statistics/statistic_predictor.h"

#include <algorithm>

#include "sonde/base/parallel.h"
#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/predict/linearized_posterior.h"

namespace sonde {
namespace {

DistributionPtr make_event_distribution(double probability) {
  return gp::make_mixture_distribution({{1 - probability, make_normal_distribution(0, 0)},
                                        {probability, make_normal_distribution(1, 0)}});
}

class StatisticPredictor : public TrainedPredictor {
 public:
  StatisticPredictor(DatasetPtr dataset, ModelPtr source,
                     std::shared_ptr<const RunDistribution> distribution, ModelPtr run_model,
                     Functional functional)
      : TrainedPredictor(std::move(dataset)),
        source_(std::move(source)),
        distribution_(std::move(distribution)),
        run_model_(std::move(run_model)),
        functional_(std::move(functional)) {}

  std::vector<double> predict_mean(Locations locations) const override {
    std::vector<double> means(locations.size());
    distribution_->visit(locations, [&](std::size_t i, const RunStatistics& statistics) {
      const Point& point = locations[i].point;
      means[i] = functional_.estimate_mean ? functional_.estimate_mean(point, statistics)
                                           : functional_.estimate(point, statistics).mean;
    });
    return means;
  }

  // Errors are assumed to have the correlation of the mean's, and to shrink as fast with new runs.
  PosteriorPtr compute_posterior(Locations locations) const override {
    auto terms = gp::make_identity_linearization(source_->compute_posterior(locations));
    std::vector<PredictiveDistribution> events(functional_.predict_event ? locations.size() : 0);
    parallel_for(locations.size(), [&](std::size_t i) {
      const RunStatistics statistics = distribution_->evaluate(
          locations[i], terms.inputs[0]->get_run_distribution(static_cast<Eigen::Index>(i)));
      const Prediction mean = terms.marginals[i];
      Prediction& marginal = terms.marginals[i];
      marginal = functional_.estimate(locations[i].point, statistics);
      marginal.effective_noise_variance =
          mean.variance > 0 ? marginal.variance / mean.variance * mean.noise_variance : 0;
      if (events.empty()) return;
      const double probability = functional_.predict_event(locations[i].point, statistics);
      events[i] = {marginal, make_event_distribution(probability)};
    });
    if (!events.empty()) {
      terms.get_run_distribution = [events = std::move(events)](gp::Posteriors, Eigen::Index i) {
        return events[i];
      };
    }
    return gp::make_linearized_posterior(std::move(terms));
  }

  GaussianPrior compute_prior(Locations locations) const override {
    return run_model_->compute_prior(locations);
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    if (!functional_.predict_event) return run_model_->compute_loo();
    std::vector<LooPrediction> loo(dataset().points.size());
    distribution_->visit_loo([&](std::size_t i, const RunStatistics& statistics) {
      const DesignPoint& design_point = dataset().points.at(i);
      const Point& point = design_point.location.point;
      const double probability = functional_.predict_event(point, statistics);
      const double total = probability * (1 - probability);
      const double variance = std::min(functional_.estimate(point, statistics).variance, total);
      loo[i] = make_loo(design_point, {{probability, variance, total - variance},
                                       make_event_distribution(probability)});
    });
    return loo;
  }

  ModelPtr source_;
  std::shared_ptr<const RunDistribution> distribution_;
  ModelPtr run_model_;
  Functional functional_;
};

}  // namespace

TrainedPredictorPtr make_statistic_predictor(DatasetPtr dataset, ModelPtr source,
                                             std::shared_ptr<const RunDistribution> distribution,
                                             ModelPtr run_model, Functional functional) {
  return std::make_shared<StatisticPredictor>(std::move(dataset), std::move(source),
                                              std::move(distribution), std::move(run_model),
                                              std::move(functional));
}

}  // namespace sonde
