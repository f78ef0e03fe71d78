// One structure conditioned on the data: a latent Gaussian process and its link.
#pragma once

#include <optional>
#include <vector>

#include "sonde/model/gp/marginal_likelihood.h"
#include "sonde/model/io/process_parameters.h"
#include "sonde/model/predict/linearized_posterior.h"

namespace sonde::gp {

/// `process` must outlive the result.
PosteriorPtr make_latent_posterior(const ConditionedProcess& process, Projection projection);

class ProcessComponent {
 public:
  /// `problem` and `noise` must outlive this object. Throws NumericalError if `component` does not
  /// match them.
  ProcessComponent(const Problem& problem, const ComponentParameters& component,
                   const MeanNoise& noise);

  const ConditionedProcess& process() const { return *process_; }
  const std::vector<Link>& links() const { return links_; }

  Vector predict_mean(const Inputs& points) const;
  /// The link applied to the latent posterior, which includes the hyperparameters' uncertainty.
  /// The noise variances are zero.
  Linearization linearize(const Inputs& points) const;
  /// A link other than the logarithm of a positive response is linearized at the fitted mean.
  GaussianPrior compute_prior(const Inputs& points) const;
  /// The result is cached.
  const LooResiduals& compute_loo() const;

 private:
  const Link& get_link(const Inputs& points, Index row) const {
    return links_[problem_->get_group_index(points, row)];
  }

  struct ParameterUncertainty {
    Sensitivity sensitivity;
    Matrix precision_factor;
  };
  ParameterUncertainty compute_parameter_uncertainty() const;
  LooResiduals compute_loo_residuals() const;

  const Problem* problem_;
  const MeanNoise* noise_;
  std::vector<Link> links_;
  Observations data_;
  std::optional<ConditionedProcess> process_;
  Lazy<ParameterUncertainty> parameter_uncertainty_;
  Lazy<LooResiduals> loo_;
};

}  // namespace sonde::gp
