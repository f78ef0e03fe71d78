#include "sonde/model/predict/predictor.h"

#include <algorithm>

#include "sonde/base/parallel.h"
#include "sonde/model/predict/linearized_posterior.h"

namespace sonde {
namespace {

class ConstantPredictor : public TrainedPredictor {
 public:
  ConstantPredictor(DatasetPtr dataset, double value)
      : TrainedPredictor(std::move(dataset)), value_(value) {}

  std::vector<double> predict_mean(Locations locations) const override {
    return std::vector(locations.size(), value_);
  }
  PosteriorPtr compute_posterior(Locations locations) const override {
    return gp::make_linearized_posterior({std::vector(locations.size(), Prediction{value_})});
  }
  GaussianPrior compute_prior(Locations locations) const override {
    const Eigen::Index size = std::ssize(locations);
    return {Eigen::VectorXd::Constant(size, value_), Eigen::MatrixXd::Zero(size, size)};
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    return std::vector(dataset().points.size(), LooPrediction{make_normal_predictive({value_})});
  }

  double value_;
};

}  // namespace

void Predictor::for_each_chunk(
    Locations locations, const std::function<void(std::size_t, const Posterior&)>& visit) const {
  const std::size_t chunk_size = is_sparse_ ? 8192 : 256;
  const std::size_t chunk_count = (locations.size() + chunk_size - 1) / chunk_size;
  const auto visit_chunk = [&](std::size_t chunk) {
    const Locations rest = locations.subspan(chunk * chunk_size);
    visit(chunk * chunk_size, *compute_posterior(rest.first(std::min(chunk_size, rest.size()))));
  };
  // The first chunk computes the lazy parts of the model, which may then use all threads.
  const std::size_t serial_count = is_sparse_ ? chunk_count : std::min<std::size_t>(chunk_count, 1);
  for (std::size_t chunk = 0; chunk < serial_count; ++chunk) visit_chunk(chunk);
  parallel_for(chunk_count - serial_count, [&](std::size_t i) { visit_chunk(serial_count + i); });
}

std::vector<Prediction> Predictor::predict(Locations locations) const {
  std::vector<Prediction> predictions(locations.size());
  for_each_chunk(locations, [&](std::size_t start, const Posterior& posterior) {
    std::ranges::copy(posterior.get_marginals(), &predictions[start]);
  });
  return predictions;
}

std::vector<PredictiveDistribution> Predictor::predict_distributions(Locations locations) const {
  std::vector<PredictiveDistribution> distributions(locations.size());
  for_each_chunk(locations, [&](std::size_t start, const Posterior& posterior) {
    for (Eigen::Index i = 0; i < posterior.size(); ++i) {
      distributions[start + i] = posterior.get_run_distribution(i);
    }
  });
  return distributions;
}

const std::vector<LooPrediction>& TrainedPredictor::compute_loo() const {
  return loo_.get([this] { return predict_loo(); });
}

TrainedPredictorPtr make_constant_predictor(DatasetPtr dataset, double value) {
  return std::make_shared<ConstantPredictor>(std::move(dataset), value);
}

}  // namespace sonde
