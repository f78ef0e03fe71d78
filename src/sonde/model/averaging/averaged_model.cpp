#include "sonde/model/averaging/averaged_model.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "sonde/base/error.h"
#include "sonde/base/parallel.h"
#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/posterior.h"

namespace sonde {
namespace {

using Averages = std::vector<std::shared_ptr<const Average>>;

/// The covariance of the averages' errors, in the units of `source`. The model's errors are
/// correlated across the nodes of all settings.
gp::Matrix compute_error_covariance(const FittedModel& source, const Averages& averages) {
  // These bound the time, which is quadratic in the number of nodes, and the memory.
  constexpr std::size_t kMaxNodeCount = 4096;
  constexpr std::size_t kMinNodesPerSetting = 4;
  constexpr std::size_t kBlockSize = 256;
  const std::size_t max_count = std::max(kMaxNodeCount / averages.size(), kMinNodesPerSetting);
  std::vector<Location> locations;
  std::vector<double> coefficients;
  std::vector<Eigen::Index> owners;
  gp::Vector noise_errors(averages.size());
  for (Eigen::Index s = 0; s < noise_errors.size(); ++s) {
    noise_errors[s] = averages[s]->noise_error;
    for (std::size_t i = 0;
         const double coefficient : averages[s]->compute_coefficients(max_count)) {
      locations.push_back(averages[s]->nodes[i++].location);
      coefficients.push_back(coefficient);
      owners.push_back(s);
    }
  }
  const PosteriorPtr posterior = source.compute_posterior(locations);
  gp::Matrix half = noise_errors * noise_errors.transpose() / 2;
  for (Eigen::Index start = 0; start < posterior->size(); start += kBlockSize) {
    const Eigen::Index end = std::min<Eigen::Index>(start + kBlockSize, posterior->size());
    const gp::Matrix block = posterior->compute_covariance({0, end}, {start, end - start});
    for (Eigen::Index j = start; j < end; ++j) {
      for (Eigen::Index i = 0; i <= j; ++i)
        half(owners[i], owners[j]) +=
            coefficients[i] * coefficients[j] * block(i, j - start) / (i == j ? 2 : 1);
    }
  }
  return half + half.transpose();
}

class AveragedPosterior final : public Posterior {
 public:
  AveragedPosterior(const FittedModel& source, Averages averages)
      : source_(source), averages_(std::move(averages)) {
    for (const auto& average : averages_) marginals_.push_back(average->prediction);
  }

  const std::vector<Prediction>& get_marginals() const override { return marginals_; }

  gp::Matrix compute_covariance(Range rows, Range columns) const override {
    const gp::Matrix& covariance = covariance_.get([this] {
      const gp::Matrix errors = compute_error_covariance(source_, averages_);
      gp::Vector scales(size());
      for (Eigen::Index i = 0; i < size(); ++i)
        scales[i] = errors(i, i) > 0 ? std::sqrt(marginals_[i].variance / errors(i, i)) : 0;
      return gp::Matrix(scales.asDiagonal() * errors * scales.asDiagonal());
    });
    return covariance.block(rows.start, columns.start, rows.size, columns.size);
  }

 private:
  const FittedModel& source_;
  Averages averages_;
  std::vector<Prediction> marginals_;
  Lazy<gp::Matrix> covariance_;
};

class AveragedPredictor final : public TrainedPredictor {
 public:
  AveragedPredictor(DatasetPtr dataset, std::shared_ptr<const Averager> averager,
                    SettingMap to_setting)
      : TrainedPredictor(std::move(dataset)),
        averager_(std::move(averager)),
        to_setting_(std::move(to_setting)) {}

  std::vector<double> predict_mean(Locations locations) const override {
    std::vector<double> means(locations.size());
    std::ranges::transform(predict(locations), means.begin(), &Prediction::mean);
    return means;
  }

  PosteriorPtr compute_posterior(Locations locations) const override {
    Averages averages(locations.size());
    const auto compute_average = [&](std::size_t i) {
      const auto& [point, fidelity] = locations[i];
      averages[i] =
          averager_->compute_average({to_setting_ ? to_setting_(point) : point, fidelity});
    };
    // The first computes the lazy parts of the source, which may then use all threads.
    if (!locations.empty()) {
      compute_average(0);
      parallel_for(locations.size() - 1, [&](std::size_t i) { compute_average(i + 1); });
    }
    return std::make_unique<AveragedPosterior>(averager_->source(), std::move(averages));
  }

  GaussianPrior compute_prior(Locations /*locations*/) const override {
    throw InputError("an average over uncertain factors has no Gaussian process of its own");
  }

 private:
  std::vector<LooPrediction> predict_loo() const override { return {}; }

  std::shared_ptr<const Averager> averager_;
  SettingMap to_setting_;
};

}  // namespace

ModelPtr make_averaged_model(const FittedModel& model, std::shared_ptr<const Averager> averager,
                             SettingMap to_setting) {
  const auto dataset = std::make_shared<Dataset>();
  dataset->name = model.dataset().name;
  ModelParts parts{.dataset = dataset,
                   .predictor = std::make_shared<AveragedPredictor>(dataset, std::move(averager),
                                                                    std::move(to_setting)),
                   .summary = model.summary(),
                   .statistic = model.statistic()};
  if (parts.statistic.kind != Statistic::Kind::exact)
    parts.statistic.kind = parts.statistic.averaged_kind;
  return multiply_by_unit(std::make_shared<FittedModel>(std::move(parts)), model.unit());
}

bool is_random_setting(const Space& space, const Setting& setting) {
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (std::isnan(setting[j]) || space.factors[j].tolerance > 0) return true;
  }
  return false;
}

std::vector<Prediction> predict_settings(const Space& space, const ModelPtr& model,
                                         Locations settings) {
  const auto is_random = [&](const Location& setting) {
    return is_random_setting(space, setting.point);
  };
  if (std::ranges::none_of(settings, is_random)) return model->predict(settings);
  std::vector<Location> random;
  std::vector<Location> fixed;
  std::ranges::partition_copy(settings, std::back_inserter(random), std::back_inserter(fixed),
                              is_random);
  const auto averager =
      std::make_shared<Averager>(space, model, model->statistic(), AveragingOptions());
  const std::vector<Prediction> averaged = make_averaged_model(*model, averager)->predict(random);
  const std::vector<Prediction> pointwise = model->predict(fixed);
  std::vector<Prediction> predictions(settings.size());
  for (std::size_t i = 0, next = 0; i < settings.size(); ++i)
    predictions[i] = is_random(settings[i]) ? averaged[next++] : pointwise[i - next];
  return predictions;
}

}  // namespace sonde
