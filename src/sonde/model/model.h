// The fitted model of one output. Everything here is in the user's units, but see unit().
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "sonde/model/options.h"
#include "sonde/model/predict/output_transform.h"
#include "sonde/model/summary.h"

namespace sonde {

/// The functional of the run distribution that a model predicts.
struct Statistic {
  /// `exact` is a formula of the factors alone.
  enum class Kind { mean, exact, quantile, sd, probability, tail_mean };
  Kind kind = Kind::mean;
  /// Of a quantile or a tail mean.
  double level = kNaN;
  /// The measured outputs that a derived one depends on.
  std::vector<std::size_t> sources;
  /// Why the runs are too few to estimate it, in complete sentences; empty if they suffice.
  std::string caveat;
  /// The functional of run_model() that is taken over uncertain factors; never `exact`. It differs
  /// from `kind` where that is degenerate at a single point, as without noise.
  Kind averaged_kind = Kind::mean;
  bool includes_noise = true;
  /// For an `averaged_kind` of `probability`: the event is that a run of run_model() is below this
  /// threshold, or else above it.
  std::function<double(const Point&)> get_threshold;
  bool is_below = true;
  /// Whether the event includes the threshold itself.
  bool is_inclusive = false;

  /// Whether it is the expectation of the values in the model's dataset.
  bool is_average() const {
    return kind != Kind::quantile && kind != Kind::sd && kind != Kind::tail_mean;
  }
  /// Whether it is the mean of an output of the simulator.
  bool is_measured() const { return kind == Kind::mean && sources.empty(); }
};

struct ModelParameters;
class FittedModel;
using ModelPtr = std::shared_ptr<const FittedModel>;

/// The parts of a FittedModel. Copies share the data and the predictor.
struct ModelParts {
  DatasetPtr dataset;
  TrainedPredictorPtr predictor;
  OutputTransform transform;
  ModelSummary summary;
  /// Null for a derived output that uses another output's fit.
  std::shared_ptr<const ModelParameters> parameters;
  Statistic statistic;
  /// Null where the accessors of the same names return the model itself.
  ModelPtr scaled;
  ModelPtr run_model;
  /// See refit_model. Null for a statistic other than a mean.
  std::function<ModelPtr(Dataset)> refit;
};

/// Immutable. fit/fit.h makes one.
class FittedModel : public TrainedPredictor {
 public:
  explicit FittedModel(ModelParts parts);

  std::vector<double> predict_mean(Locations locations) const override;
  PosteriorPtr compute_posterior(Locations locations) const override;
  GaussianPrior compute_prior(Locations locations) const override;

  const ModelParts& parts() const { return parts_; }
  const ModelSummary& summary() const { return parts_.summary; }
  const Statistic& statistic() const { return parts_.statistic; }

  /// 1, unless the output is so large or so small that its square would not fit a double. All
  /// variances and covariances are in the square of this.
  double unit() const { return parts_.transform.unit; }
  /// The model of the output divided by unit(), for computations that square the output's values.
  const FittedModel& scaled() const { return parts_.scaled ? *parts_.scaled : *this; }
  /// The model of the runs of which this is a quantile, sd or probability, in the units of
  /// scaled(). For a mean, it is scaled().
  const FittedModel& run_model() const { return parts_.run_model ? *parts_.run_model : scaled(); }

 private:
  std::vector<LooPrediction> predict_loo() const override;

  ModelParts parts_;
};

/// Estimates `model` again on another dataset, with the same structures and starting from its
/// parameters. Throws NumericalError or InputError.
ModelPtr refit_model(const FittedModel& model, Dataset dataset);

/// The model whose scaled() is `scaled`.
ModelPtr multiply_by_unit(const ModelPtr& scaled, double unit);

}  // namespace sonde
