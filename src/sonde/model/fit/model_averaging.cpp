#include "sonde/model/fit/model_averaging.h"

#include <algorithm>

#include "sonde/model/fit/noise_estimation.h"
#include "sonde/model/fit/structure_search.h"

namespace sonde::gp {
namespace {

MeanFit make_mean_fit(const Problem& problem, StructureSearch& search) {
  ComponentParameters best = search.get_best_components(1)[0];
  const ConditionedProcess process = search.condition_on_all_data(best);
  const Observations& observed = search.data(best.structure.link).observations;
  const bool has_pseudo_observations = best.pseudo_values.size() > 0;
  const Vector& value = has_pseudo_observations ? best.pseudo_values : observed.value;
  const Vector& noise = has_pseudo_observations ? best.pseudo_noise : observed.noise;
  const auto link = [&](Index i) { return best.links[problem.get_group_index(problem.inputs, i)]; };

  MeanFit fit{process.predict_mean(problem.inputs)};
  for (Index i = 0; i < problem.size(); ++i) fit.fitted[i] = link(i).response(fit.fitted[i]);
  if (observed.is_correlated()) return fit;
  const LooResiduals loo = process.compute_loo();
  fit.residual.resize(problem.size());
  fit.prediction_variance.resize(problem.size());
  fit.exposure = problem.count;
  for (Index i = 0; i < problem.size(); ++i) {
    const double field = value[i] - loo.value[i];
    fit.residual[i] = problem.mean[i] - link(i).response(field);
    fit.prediction_variance[i] = link(i).variance(field, std::max(loo.variance[i] - noise[i], 0.0));
    if (!problem.observation_model.compute_residual) continue;
    const WorkingResidual working =
        problem.observation_model.compute_residual(i, link(i).response(field));
    if (!std::isfinite(working.value) || !(working.exposure > 0)) continue;
    fit.residual[i] = working.value;
    fit.exposure[i] = working.exposure;
  }
  return fit;
}

// Estimates the noise level by likelihood where replications are few, and returns the structure
// used. The first start has `warm_baseline`, or else high noise. Noise and short-range variation
// are confounded, so low-noise starts with the smoothest allowed kernel follow, if the points are
// few or the first start finds little noise.
ComponentParameters estimate_noise_by_likelihood(const Problem& problem,
                                                 const ReplicationNoise& replication_noise,
                                                 const ComponentParameters& initial_component,
                                                 const Vector& warm_baseline,
                                                 ProcessParameters& estimate) {
  LinkedData linked = make_identity_linked_data(problem, compute_mean_noise(problem, estimate));
  const std::vector<Prior> priors =
      add_noise_multipliers(problem, replication_noise, problem.options.noise, linked.observations);
  const Parameters initial_parameters =
      make_covariance_model(problem, initial_component.structure)->parameters;
  const bool has_parameters = initial_component.parameters.size() == initial_parameters.size();
  const bool is_warm = has_parameters && !problem.plan.is_small && warm_baseline.size() == 1 &&
                       warm_baseline[0] > 0 && priors.size() == 1;
  std::optional<Estimator> best;
  Structure best_structure;
  for (const double start_in_sds : {1.0, -0.5, -2.5}) {
    Structure structure{kIdentity, initial_component.structure.covariance};
    if (problem.options.kernel == KernelKind::automatic && !is_warm)
      structure.covariance.kernel = best ? KernelKind::gaussian : KernelKind::matern52;
    structure.covariance.noise_multipliers = priors;
    const auto model = make_covariance_model(problem, structure);
    Vector start = has_parameters ? model->parameters.transfer_values(initial_parameters,
                                                                      initial_component.parameters)
                                  : model->parameters.get_prior_modes();
    for (const Index i : model->noise_multipliers) {
      const Prior& prior = model->parameters[i].prior;
      start[i] = is_warm ? std::log(warm_baseline[0] / estimate.noise.baseline[0])
                         : start_in_sds * (best ? prior.sd_below : prior.sd_above);
    }
    Estimator estimator(model, linked.observations, {}, problem.make_search_subsets(), start);
    if (!is_warm) estimator.scan_lengthscales();
    estimator.optimize({.tolerance = kRoughEstimate.tolerance},
                       best ? best->log_evidence() - 2 * kScoreMargin : -kInfinity);
    const bool is_best = !best || estimator.log_evidence() > best->log_evidence();
    if (is_best) {
      best = std::move(estimator);
      best_structure = structure;
    }
    const bool has_low_noise = std::ranges::any_of(
        best->model()->noise_multipliers, [&](Index i) { return best->parameters()[i] < 0; });
    if (is_warm || !(problem.plan.is_small || (has_low_noise && is_best))) break;
  }
  absorb_noise_multipliers(problem, best->covariance(), linked.observations, estimate);
  best_structure.covariance.noise_multipliers.clear();
  return {best_structure,
          make_covariance_model(problem, best_structure)
              ->parameters.transfer_values(best->model()->parameters, best->parameters())};
}

// Whether the current options allow a structure from a previous fit.
bool is_allowed(const Problem& problem, const Structure& structure) {
  const ModelOptions& options = problem.options;
  Structure allowed = make_base_structure(problem);
  CovarianceOptions& allowed_covariance = allowed.covariance;
  const CovarianceOptions& given = structure.covariance;
  if (options.kernel == KernelKind::automatic &&
      std::ranges::count(kAutoKernels, given.kernel) > 0) {
    allowed_covariance.kernel = given.kernel;
  }
  if (options.qualitative == QualitativeKind::automatic && can_learn_level_patterns(problem)) {
    allowed_covariance.level_form = given.level_form;
  }
  if (may_try_link(problem, structure.link)) allowed.link = structure.link;
  if (options.kind == ModelKind::automatic) {
    allowed_covariance.projection_rank = given.projection_rank;
    for (const CovarianceFeature& shape : kCovarianceFeatures)
      allowed_covariance.*shape.enabled = given.*shape.enabled;
  }
  return allowed.encode() == structure.encode();
}

// The stages of one fit, in the order in which they are called.
class AveragedFit {
 public:
  AveragedFit(const Problem& problem, const ProcessParameters* previous, SearchExtent extent)
      : problem_(problem), replication_noise_(problem), previous_(previous), extent_(extent) {
    estimate_.noise.baseline = get_pooled_variances(replication_noise_);
    if (previous != nullptr) {
      estimate_.replicated_noise = previous->replicated_noise;
      estimate_.shared_noise = previous->shared_noise;
      std::ranges::copy_if(
          previous->components, std::back_inserter(incumbents_),
          [&](const ComponentParameters& m) { return is_allowed(problem, m.structure); });
      seeds_ = incumbents_;
      incumbents_cover_data_ = kSearchGrowth * static_cast<double>(previous->run_variance.size()) >=
                               static_cast<double>(problem.size());
      if (extent_ == SearchExtent::local && incumbents_.size() == previous->components.size()) {
        estimate_.runs_at_search = std::min(previous->runs_at_search, count_runs());
      }
    }
    if (seeds_.empty() && extent_ == SearchExtent::local) extent_ = SearchExtent::thorough;
    if (extent_ == SearchExtent::none && !seeds_.empty()) seeds_.resize(1);
  }

  void estimate_initial_noise() {
    estimate_.observed_mean = problem_.mean;
    if (extent_ != SearchExtent::none && !seeds_.empty() &&
        !problem_.dataset.common_random_numbers &&
        std::ranges::equal(previous_->observed_mean, problem_.mean)) {
      estimate_.noise = previous_->noise;
      estimate_.run_variance = previous_->run_variance;
      estimate_.noise_is_deferred = previous_->noise_is_deferred;
      return;
    }
    const NoiseParameters warm = previous_ != nullptr ? previous_->noise : NoiseParameters();
    estimate_.noise.parameters = estimate_.replicated_noise;
    update_noise(problem_, replication_noise_, problem_.options.noise, {}, estimate_);
    estimate_.replicated_noise = estimate_.noise.parameters;
    if (warm.parameters.size() > 0) estimate_.noise.parameters = warm.parameters;
    ComponentParameters component =
        seeds_.empty() ? ComponentParameters{make_base_structure(problem_)} : seeds_[0];
    const bool has_few_replicates = replication_noise_.has_few_replicates();
    if (has_few_replicates)
      component = estimate_noise_by_likelihood(problem_, replication_noise_, component,
                                               warm.baseline, estimate_);
    if (seeds_.empty() ||
        (has_few_replicates && extent_ != SearchExtent::none && problem_.plan.is_small))
      seeds_.push_back(component);
    if (!noise_needs_mean()) return;
    // Transformed single runs, such as zeros on a log scale, can misstate the dispersion.
    constexpr int kMaxRounds = 4;
    MeanFit mean;
    for (int round = 0; round < kMaxRounds; ++round) {
      start_search({seeds_[0]}, problem_.make_search_subsets(), kRoughEstimate);
      mean = make_mean_fit(problem_, *search_);
      if (!rescale_dispersion(problem_, replication_noise_, mean, estimate_)) break;
      if (incumbents_.empty()) seeds_[0] = {make_base_structure(problem_)};
    }
    seeds_[0] = search_->get_best_components(1)[0];
    update_noise(problem_, replication_noise_, problem_.options.noise, mean, estimate_);
  }

  /// Returns true if the best structure changed.
  bool search_structures() {
    start_search(seeds_, problem_.make_search_subsets(), {});
    const bool is_search_due =
        problem_.plan.is_small || count_runs() >= kSearchGrowth * estimate_.runs_at_search;
    if (extent_ == SearchExtent::none || !is_search_due) return false;
    const bool has_changed = search_->explore();
    // A third pass seldom improves the score.
    if (has_changed && extent_ == SearchExtent::thorough && !prefers_speed() &&
        problem_.plan.uses(OptionalPart::repeated_search_passes))
      search_->explore();
    estimate_.runs_at_search = count_runs();
    return has_changed;
  }

  // Re-estimates the noise if the best structure changed, and refits on the final subsets.
  void refit_best_components(bool best_changed) {
    const bool new_noise =
        best_changed && problem_.plan.uses(OptionalPart::noise_refit) && noise_needs_mean() &&
        !prefers_speed() &&
        (extent_ == SearchExtent::thorough || replication_noise_.dof.minCoeff() == 0);
    if (new_noise) {
      update_noise(problem_, replication_noise_, problem_.options.noise,
                   make_mean_fit(problem_, *search_), estimate_);
    }
    std::vector<ComponentParameters> best_components =
        search_->get_best_components(problem_.plan.max_structure_count);
    const EstimatorOptions options = prefers_speed() ? kRoughEstimate : EstimatorOptions();
    const bool uses_subsets = problem_.make_search_subsets().size() > 1;
    // Parameters from a previous fit to most of the data are a better start than those from the
    // subsets.
    for (ComponentParameters& component : best_components) {
      for (const ComponentParameters& incumbent : incumbents_) {
        if (uses_subsets && incumbents_cover_data_ &&
            incumbent.structure.encode() == component.structure.encode())
          component.parameters = incumbent.parameters;
      }
    }
    if (new_noise) {
      start_search(best_components, problem_.make_final_subsets(), options);
    } else if (uses_subsets) {
      search_->set_subsets(problem_.make_final_subsets());
      search_->seed(best_components, options);
    }
  }

  ProcessParameters finish() && {
    estimate_.components = search_->get_best_components(problem_.plan.max_structure_count);
    for (ComponentParameters& component : estimate_.components) {
      if (search_->data(component.structure.link).likelihood.log_density)
        search_->condition_on_all_data(component);
      search_->refine(component, {});
    }
    estimate_.log_likelihood = search_->log_likelihood();
    estimate_.status = search_->status();
    return std::move(estimate_);
  }

 private:
  double count_runs() const {
    double sum = 0;
    for (const DesignPoint& design_point : problem_.dataset.points)
      sum += design_point.summary.count;
    return sum;
  }
  bool noise_needs_mean() const {
    return problem_.plan.uses(OptionalPart::noise_given_mean) && !estimate_.noise_is_deferred &&
           problem_.options.noise != NoiseKind::pooled;
  }
  // A named kernel on a large dataset selects the cheaper optimizer settings.
  bool prefers_speed() const {
    return problem_.plan.working_sparse && problem_.options.kernel != KernelKind::automatic;
  }

  void start_search(const std::vector<ComponentParameters>& seeds, std::vector<Rows> subsets,
                    const EstimatorOptions& options) {
    search_.emplace(problem_, compute_mean_noise(problem_, estimate_), std::move(subsets));
    search_->seed(seeds, options);
  }

  const Problem& problem_;
  ReplicationNoise replication_noise_;
  /// May be null.
  const ProcessParameters* previous_;
  SearchExtent extent_;
  /// The components of the previous fit.
  std::vector<ComponentParameters> incumbents_;
  bool incumbents_cover_data_ = false;
  std::vector<ComponentParameters> seeds_;
  ProcessParameters estimate_;
  std::optional<StructureSearch> search_;
};

}  // namespace

ProcessParameters estimate_averaged(const Problem& problem, const ProcessParameters* previous,
                                    SearchExtent extent) {
  AveragedFit fit(problem, previous, extent);
  fit.estimate_initial_noise();
  fit.refit_best_components(fit.search_structures());
  return std::move(fit).finish();
}

}  // namespace sonde::gp
