#include "sonde/model/classical/textbook.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/classical/maximum_likelihood.h"
#include "sonde/model/fit/noise_estimation.h"

namespace sonde::gp {
namespace {

// Gives all means of a group one variance, and sets has_few_replicates if it is estimated by
// likelihood.
void apply_constant_nugget(const Problem& problem, ReplicationNoise& replication_noise,
                           ProcessParameters& estimate) {
  const ModelOptions& options = problem.options;
  const bool estimated = !options.fixed.nugget && options.nugget == NuggetKind::likelihood;
  for (std::size_t g = 0; g < problem.groups.size(); ++g) {
    const Rows& design_points = problem.groups[g].rows;
    if (design_points.empty()) continue;
    const Vector mean_variances =
        take_rows(Vector(estimate.run_variance.cwiseQuotient(problem.count)), design_points);
    double nugget = mean_variances.mean();
    if (options.nugget == NuggetKind::minimum) nugget = mean_variances.minCoeff();
    if (options.nugget == NuggetKind::maximum) nugget = mean_variances.maxCoeff();
    nugget = options.fixed.nugget.value_or(nugget);
    for (const Index i : design_points) estimate.run_variance[i] = nugget * problem.count[i];
    GroupNoise& noise = replication_noise.groups[g];
    noise.has_few_replicates =
        estimated ? nugget > 0 : !options.fixed.nugget && noise.dof == 0 && nugget > 0;
    noise.dof = 0;
  }
  estimate.shared_noise = Vector();
}

// Selects among fits by the Bayesian information criterion.
class BicSelection {
 public:
  BicSelection(LikelihoodFit first, Index design_points)
      : best_(std::move(first)),
        per_parameter_(0.5 * std::log(std::max<double>(design_points, 8))) {}

  const LikelihoodFit& best() const { return best_; }
  bool consider(LikelihoodFit fit) {
    if (!(score(fit) < score(best_))) return false;
    best_ = std::move(fit);
    return true;
  }

 private:
  double score(const LikelihoodFit& fit) const {
    return fit.best.loss +
           per_parameter_ * static_cast<double>(fit.model->parameters.get_free_indices().size());
  }

  LikelihoodFit best_;
  double per_parameter_;
};

LikelihoodFit fit_from_previous(const Problem& problem, const Structure& structure,
                                const Observations& data, const LikelihoodFit& from) {
  const Vector start = make_initial_parameters(problem, *make_covariance_model(problem, structure),
                                               from.covariance(), from.structure, data);
  return maximize_likelihood(problem, structure, data, start);
}

// Forward selection of separate length-scales (Staum 2009).
void separate_lengthscales(const Problem& problem, const Observations& data,
                           BicSelection& selection) {
  for (bool improved = true; improved;) {
    improved = false;
    const LikelihoodFit from = selection.best();
    const std::vector<bool>& shared = from.structure.covariance.shares_lengthscale;
    if (std::count(shared.begin(), shared.end(), true) < 2) return;
    for (std::size_t j = 0; j < shared.size(); ++j) {
      if (!shared[j]) continue;
      Structure structure = from.structure;
      structure.covariance.shares_lengthscale[j] = false;
      const auto model = make_covariance_model(problem, structure);
      Vector start = model->parameters.transfer_values(from.model->parameters, from.best.values);
      for (std::size_t l = 0; l < model->layers.size(); ++l) {
        if (model->layers[l].axes.empty()) continue;
        start[model->layers[l].axes[j].lengthscale] =
            from.best.values[from.model->layers[l].axes[j].lengthscale];
      }
      improved =
          selection.consider(maximize_likelihood(problem, structure, data, start)) || improved;
    }
  }
}

LikelihoodFit fit_kernel(const Problem& problem, const Structure& requested,
                         const Observations& data) {
  LikelihoodFit direct = maximize_likelihood(problem, requested, data);
  if (problem.level_sets.empty()) return direct;

  // A second start for the angles, and for `auto` the forms that allow negative correlations.
  BicSelection selection(direct, problem.size());
  Structure structure = requested;
  if (requested.covariance.level_form == LevelForm::hypersphere) {
    structure.covariance.level_form = LevelForm::independent;
    structure.covariance.combine_levels = false;
    selection.consider(
        fit_from_previous(problem, requested, data, maximize_likelihood(problem, structure, data)));
  } else if (problem.options.qualitative == QualitativeKind::automatic &&
             can_learn_level_patterns(problem)) {
    for (const LevelForm form : {LevelForm::rank_one, LevelForm::rank_two}) {
      structure.covariance.level_form = form;
      selection.consider(fit_from_previous(problem, structure, data, direct));
    }
  }
  return selection.best();
}

LikelihoodFit fit_without_warm_start(const Problem& problem, Structure structure,
                                     const Observations& data) {
  const ModelOptions& options = problem.options;
  BicSelection selection(fit_kernel(problem, structure, data), problem.size());
  if (options.kernel == KernelKind::automatic && options.fixed.lengthscales.empty()) {
    structure.covariance.kernel = KernelKind::gaussian;
    selection.consider(fit_kernel(problem, structure, data));
  }
  if (options.lengthscales == LengthscaleSearch::stepwise)
    separate_lengthscales(problem, data, selection);
  return selection.best();
}

}  // namespace

ProcessParameters estimate_textbook(const Problem& problem, const ProcessParameters* previous) {
  const ModelOptions& options = problem.options;
  ReplicationNoise replication_noise(problem);
  ProcessParameters estimate{.noise = {.baseline = get_pooled_variances(replication_noise)}};
  if (previous != nullptr) {
    estimate.noise.parameters = previous->noise.parameters;
    estimate.shared_noise = previous->shared_noise;
  }

  // The nugget models are defined by the raw sample variances.
  NoiseKind rule = options.noise;
  if (options.kind == ModelKind::nugget && rule == NoiseKind::smoothed) rule = NoiseKind::sample;
  if (options.kind == ModelKind::kriging) {
    estimate.run_variance = Vector::Zero(problem.size());
    estimate.noise = {.baseline = estimate.noise.baseline};
    estimate.noise_is_deferred = true;
    for (std::size_t g = 0; g < problem.groups.size(); ++g) {
      if (replication_noise.groups[g].dof == 0) estimate.noise.baseline[static_cast<Index>(g)] = 0;
      replication_noise.groups[g].has_few_replicates = false;
    }
  } else {
    update_noise(problem, replication_noise, rule, {}, estimate);
  }
  const Vector replicated_baseline = estimate.noise.baseline;
  const bool constant = options.kind == ModelKind::nugget && options.nugget != NuggetKind::modified;
  const bool replicated = !replication_noise.has_few_replicates();
  if (constant) {
    apply_constant_nugget(problem, replication_noise, estimate);
    rule = NoiseKind::pooled;
  }

  LinkedData linked = make_identity_linked_data(problem, compute_mean_noise(problem, estimate));
  Observations& data = linked.observations;
  Structure structure =
      previous != nullptr ? previous->components[0].structure : make_base_structure(problem);
  const auto base_model = make_covariance_model(problem, structure);
  structure.covariance.noise_multipliers =
      add_noise_multipliers(problem, replication_noise, rule, data);
  const bool warm = previous != nullptr &&
                    previous->components[0].parameters.size() == base_model->parameters.size();
  const LikelihoodFit fit =
      warm
          ? maximize_likelihood(problem, structure, data,
                                make_covariance_model(problem, structure)
                                    ->parameters.transfer_values(
                                        base_model->parameters, previous->components[0].parameters))
          : fit_without_warm_start(problem, structure, data);
  if (!std::isfinite(fit.best.loss)) throw NumericalError("the log likelihood is not finite");

  absorb_noise_multipliers(problem, fit.covariance(), data, estimate);
  // A nugget includes lack of fit, so the replications estimate the run variance better.
  if (constant && replicated) estimate.noise.baseline = replicated_baseline;
  ComponentParameters& component = estimate.components.emplace_back(
      ComponentParameters{.structure = fit.structure, .links = linked.links});
  component.structure.covariance.noise_multipliers.clear();
  component.parameters = make_covariance_model(problem, component.structure)
                             ->parameters.transfer_values(fit.model->parameters, fit.best.values);
  estimate.log_likelihood = -fit.best.loss;
  estimate.status = fit.best.status;
  for (const Group& group : problem.groups) {
    estimate.log_likelihood -= static_cast<double>(group.rows.size()) * std::log(group.scale);
  }
  return estimate;
}

}  // namespace sonde::gp
