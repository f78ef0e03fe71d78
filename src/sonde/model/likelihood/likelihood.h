// The distribution of one run given the latent process. A likelihood transforms the runs to a
// working scale, such as their logarithm, where one Gaussian process is fitted to their level and a
// second to their dispersion. It then maps a level and a dispersion back to the output's units.
#pragma once

#include <memory>
#include <string>

#include "sonde/model/data/dataset.h"
#include "sonde/model/data/observation_model.h"
#include "sonde/model/likelihood/distribution.h"

namespace sonde::gp {

/// The posterior at one location, on the working scale.
struct LatentState {
  double level = 0;
  double dispersion = 0;
  /// The variance of `level`.
  double level_variance = 0;
};

/// A point's runs on the working scale. Their mean is about normal, with the variance
/// dispersion / exposure.
struct WorkingPoint {
  DesignPoint design_point;
  double exposure = 1;
};

struct LikelihoodTraits {
  /// Follows "with".
  std::string description;
  WorkingScale scale = WorkingScale::other;
  /// The working mean is exactly normal, so Likelihood::log_likelihood is never needed.
  bool gaussian = false;
  /// The mean depends on the level alone, whose estimate is consistent for any run distribution.
  bool unbiased = true;
  /// See ObservationModel.
  double tail_dof = kInfinity;
};

class Likelihood {
 public:
  virtual ~Likelihood() = default;

  virtual LikelihoodTraits traits() const = 0;
  /// Whether a run can give this value.
  virtual bool is_in_support(double /*value*/) const { return true; }
  virtual WorkingPoint transform_data(const DesignPoint& design_point) const = 0;
  /// Of a point's runs, up to terms that do not depend on the level.
  virtual double log_likelihood(const DesignPoint& /*design_point*/,
                                const LatentState& /*latent*/) const {
    return kNaN;
  }

  /// Of one run, if the level is exactly as given.
  virtual double mean(const LatentState& latent) const = 0;
  virtual double variance(const LatentState& latent) const = 0;
  /// The predictive distribution of one run, including LatentState::level_variance.
  virtual DistributionPtr make_run_distribution(const LatentState& latent) const = 0;
};

using LikelihoodPtr = std::shared_ptr<const Likelihood>;

/// The bound from which skewed likelihoods measure a run's distance.
struct Origin {
  double anchor = 0;
  /// 1 if the runs lie above the anchor, and -1 if below.
  double sign = 1;
  /// The maximum and the median distance of the runs.
  double max_distance = 1;
  double median_distance = 1;

  double distance(double value) const { return sign * (value - anchor); }
  double value(double distance) const { return anchor + sign * distance; }
  /// exp(level), extended linearly above 2 * max_distance to bound extrapolation.
  double bounded_exp(double level) const;
  /// The distribution of a run, from that of its distance.
  DistributionPtr map_distribution(const DistributionPtr& distance_distribution) const;
  /// "the runs", or "the runs' height above 2".
  std::string describe() const;
};

LikelihoodPtr make_normal_likelihood(const Origin& unused);
LikelihoodPtr make_student_t_likelihood(const Origin& unused);
LikelihoodPtr make_lognormal_likelihood(const Origin& origin);
LikelihoodPtr make_log_sinh_likelihood(const Origin& origin);
LikelihoodPtr make_gamma_likelihood(const Origin& origin);
LikelihoodPtr make_bernoulli_likelihood(const Origin& unused);
/// A steep Bernoulli likelihood, for the side of a discontinuity that a point is on.
LikelihoodPtr make_step_likelihood();
LikelihoodPtr make_count_likelihood(const Origin& origin);
LikelihoodPtr make_compound_poisson_likelihood(const Origin& origin);

}  // namespace sonde::gp
