// How well a setting explains one observed run of the real system. docs/goals.md has the method.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "sonde/policy/failures/failure_region.h"
#include "sonde/policy/study_context.h"

namespace sonde {

struct Observation {
  std::size_t output = 0;
  double value = 0;
  /// Of the error in measuring it, or of the gap between the simulator and the real system.
  double sd = 0;
};

/// An observation, and what the runs show of the values that its output takes.
struct ObservationModel : Observation {
  ObservationModel(const Observation& observation, const FittedModel& model);

  /// An observation with no `sd` represents the values between these, so that a count or a value
  /// that runs pile up on has a probability as any other value does.
  double low = 0;
  double high = 0;
  /// The range of the runs' values.
  double span = 1;
  /// The minimum standard deviation, so that a deterministic model matches over a positive width.
  double resolution = 0;
  /// Every run gave a whole number, which this is not.
  bool between_counts = false;
  /// The output is a quantile, standard deviation or probability, so single-run noise does not
  /// apply.
  bool is_aggregate = false;

  double noise_sd(const Prediction& prediction) const {
    return is_aggregate ? 0 : prediction.noise_sd();
  }
  /// The standard deviation of the observation about a prediction.
  double compute_total_sd(const Prediction& prediction) const;
};

struct MatchScore {
  /// Minus infinity where runs fail.
  double log_likelihood = -kInfinity;
  /// The probability that a run there would lie as far from the prediction as the observed one.
  double p_value = 0;
};

class MatchLikelihood {
 public:
  /// The context needs models, and must outlive this.
  MatchLikelihood(const StudyContext& context, std::span<const Observation> observations);

  std::vector<MatchScore> compute_match_scores(std::span<const Point> points) const;
  std::vector<double> compute_log_likelihoods(std::span<const Point> points) const;

  const std::vector<ObservationModel>& observation_models() const { return observation_models_; }

 private:
  void correlate_outputs();

  const StudyContext& context_;
  FailureRegion failures_;
  std::vector<ObservationModel> observation_models_;
  /// Between the outputs' errors in one run.
  Eigen::MatrixXd correlation_;
};

}  // namespace sonde
