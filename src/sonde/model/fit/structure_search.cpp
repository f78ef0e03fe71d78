#include "sonde/model/fit/structure_search.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/parallel.h"
#include "sonde/model/gp/condensation.h"

namespace sonde::gp {
namespace {

// Tempering: under misspecification, raw evidence overweights the best structure.
constexpr double kTemperature = 2.5;
// In log evidence: per feature, and per link bound estimated from the data.
constexpr double kFeaturePenalty = 0.7;
constexpr double kEstimatedBoundPenalty = 2;

using Move = std::vector<Structure> (*)(const Problem&, const Structure&);

bool can_search_features(const Problem& problem) {
  return problem.options.kind == ModelKind::automatic && !problem.axis_factors.empty();
}

bool can_search_kernels(const Problem& problem) {
  return problem.options.kernel == KernelKind::automatic && !problem.axis_factors.empty() &&
         problem.plan.uses(OptionalPart::kernel_search);
}

double compute_skewness(const Problem& problem) {
  double cubes = 0;
  for (const Group& group : problem.groups) {
    for (const Index i : group.rows)
      cubes += std::pow((problem.mean[i] - group.center) / group.scale, 3);
  }
  return cubes / static_cast<double>(problem.size());
}

std::vector<Structure> propose_links(const Problem& problem, const Structure& from) {
  const double skew = compute_skewness(problem);
  std::vector<Structure> proposals;
  for (LinkIndex link = 0; link < get_link_forms().size(); ++link) {
    const LinkForm& form = get_link_forms()[link];
    if (!may_try_link(problem, link) || !form.accepts_skewness(skew)) continue;
    Structure& proposal = proposals.emplace_back(Structure{link, from.covariance});
    // A product is additive on the log scale; in many factors the two features help only together.
    if (form.function == &kExponential && problem.axis_factors.size() > 2)
      proposal.covariance.additive = true;
  }
  return proposals;
}

std::vector<Structure> propose_kernels(const Problem& problem, const Structure& from) {
  if (!can_search_kernels(problem)) return {};
  std::vector<Structure> proposals(from.covariance.kernel == KernelKind::matern52 ? 2 : 1, from);
  proposals[0].covariance.kernel =
      proposals.size() == 2 ? KernelKind::gaussian : KernelKind::matern52;
  if (proposals.size() == 2) proposals[1].covariance.kernel = KernelKind::matern32;
  // Features can compensate for too rough a kernel, so also propose the Gaussian kernel without
  // them.
  Structure plain{kIdentity, from.covariance};
  plain.covariance.kernel = KernelKind::gaussian;
  plain.covariance.projection_rank = 0;
  for (const CovarianceFeature& shape : kCovarianceFeatures)
    plain.covariance.*shape.enabled = false;
  if (plain.encode() != proposals[0].encode()) proposals.push_back(plain);
  return proposals;
}

std::vector<Structure> propose_level_forms(const Problem& problem, const Structure& from) {
  if (problem.options.qualitative != QualitativeKind::automatic ||
      !problem.plan.uses(OptionalPart::level_patterns) || !can_learn_level_patterns(problem)) {
    return {};
  }
  std::vector<Structure> proposals(3, from);
  proposals[0].covariance.level_form = LevelForm::exchangeable;
  proposals[1].covariance.level_form = LevelForm::rank_one;
  proposals[2].covariance.level_form = LevelForm::rank_two;
  const auto has_three_levels = [](const LevelSet& set) { return set.count > 2; };
  if (std::none_of(problem.level_sets.begin(), problem.level_sets.end(), has_three_levels))
    proposals.pop_back();
  return proposals;
}

Structure toggle_feature(Structure structure, bool CovarianceOptions::*feature) {
  structure.covariance.*feature = !(structure.covariance.*feature);
  return structure;
}

std::vector<Structure> propose_axis_features(const Problem& problem, const Structure& from) {
  if (!can_search_features(problem)) return {};
  const std::size_t axes = problem.axis_factors.size();
  std::vector<Structure> proposals{toggle_feature(from, &CovarianceOptions::warped)};
  if (axes > 1) proposals.push_back(toggle_feature(from, &CovarianceOptions::additive));
  return proposals;
}

std::vector<Structure> propose_log_inputs(const Problem& problem, const Structure& from) {
  if (!can_search_features(problem) || std::ranges::max(compute_log_ranges(problem)) == 0)
    return {};
  return {toggle_feature(from, &CovarianceOptions::log_inputs)};
}

std::vector<Structure> propose_projections(const Problem& problem, const Structure& from) {
  if (!can_search_features(problem) || !problem.plan.uses(OptionalPart::projections)) return {};
  std::vector<Structure> proposals;
  for (const int rank :
       {from.covariance.projection_rank + 1, from.covariance.projection_rank - 1}) {
    if (rank >= 0 && rank <= kMaxProjectionRank && rank < std::ssize(problem.axis_factors))
      proposals.emplace_back(from).covariance.projection_rank = rank;
  }
  // A rough kernel compensates for a missing projection, and would hide most of its gain.
  if (from.covariance.projection_rank == 0 && !proposals.empty() && can_search_kernels(problem) &&
      from.covariance.kernel != KernelKind::gaussian) {
    proposals.push_back(proposals[0]);
    proposals.back().covariance.kernel = KernelKind::gaussian;
  }
  return proposals;
}

bool is_in_plan(const FitPlan& plan, const Structure& structure) {
  return std::ranges::all_of(kCovarianceFeatures, [&](const CovarianceFeature& feature) {
    return !(structure.covariance.*feature.enabled) || plan.uses(feature.part);
  });
}

// The scales of the inputs and the output come first, since they determine which projections fit.
constexpr Move kMoves[] = {propose_level_forms, propose_log_inputs,    propose_links,
                           propose_projections, propose_axis_features, propose_kernels};

}  // namespace

double StructureCandidate::penalty() const {
  const CovarianceOptions& c = structure.covariance;
  int features = (structure.link != kIdentity) + (c.kernel == KernelKind::matern32);
  for (const CovarianceFeature& shape : kCovarianceFeatures) features += c.*shape.enabled;
  return kFeaturePenalty * features +
         kEstimatedBoundPenalty * get_link_forms()[structure.link].estimated_bound_count;
}

StructureSearch::StructureSearch(const Problem& problem, MeanNoise noise, std::vector<Rows> subsets)
    : problem_(problem), noise_(std::move(noise)), subsets_(std::move(subsets)) {}

const StructureCandidate* StructureSearch::find(const Structure& structure) const {
  const std::vector<double> code = structure.encode();
  const auto match =
      std::find_if(candidates_.begin(), candidates_.end(),
                   [&](const StructureCandidate& c) { return c.structure.encode() == code; });
  return match == candidates_.end() ? nullptr : &*match;
}

bool StructureSearch::prepare(const Structure& structure) {
  std::optional<LinkedData>& linked = data_[structure.link];
  if (!linked)
    linked = make_linked_data(problem_, noise_, fit_links(problem_, noise_, structure.link));
  return linked && find(structure) == nullptr;
}

void StructureSearch::insert_candidates(const std::vector<StructureCandidate>& new_candidates) {
  candidates_.insert(candidates_.end(), new_candidates.begin(), new_candidates.end());
  std::stable_sort(candidates_.begin(), candidates_.end(),
                   [](const StructureCandidate& a, const StructureCandidate& b) {
                     return a.score() > b.score();
                   });
  // Later proposals start from the pseudo-observations of the best candidate with their link.
  std::for_each(candidates_.rbegin(), candidates_.rend(), [&](const StructureCandidate& c) {
    if (!std::isfinite(c.score())) return;
    c.estimator->copy_pseudo_observations(data_[c.structure.link]->observations);
  });
}

void StructureSearch::seed(const std::vector<ComponentParameters>& components,
                           const EstimatorOptions& options) {
  std::vector<StructureCandidate> new_candidates;
  for (const ComponentParameters& component : components) {
    const auto is_same = [&](const StructureCandidate& c) {
      return c.structure.encode() == component.structure.encode();
    };
    if (!prepare(component.structure) ||
        std::any_of(new_candidates.begin(), new_candidates.end(), is_same))
      continue;
    const auto model = make_covariance_model(problem_, component.structure);
    const bool warm = component.parameters.size() == model->parameters.size();
    LinkedData& linked = *data_[component.structure.link];
    new_candidates.push_back(
        {component.structure,
         std::make_shared<Estimator>(
             model, linked.observations, linked.likelihood, subsets_,
             warm ? component.parameters : model->parameters.get_prior_modes())});
    if (!warm || problem_.plan.is_small) new_candidates.back().estimator->scan_lengthscales();
  }
  parallel_for(new_candidates.size(),
               [&](std::size_t i) { new_candidates[i].estimator->optimize(options); });
  insert_candidates(new_candidates);
  if (!candidates_.empty() && std::isfinite(candidates_[0].score())) return;

  const ComponentParameters base_component{make_base_structure(problem_)};
  if (components.size() == 1 && components[0].parameters.size() == 0 &&
      components[0].structure.encode() == base_component.structure.encode()) {
    throw NumericalError("the log evidence is not finite for any structure");
  }
  candidates_.clear();
  seed({base_component}, {});
}

TerminationStatus StructureSearch::status() const {
  return ep_converged_ ? candidates_[0].estimator->status() : TerminationStatus::ep_iteration_limit;
}

void StructureSearch::set_subsets(std::vector<Rows> subsets) {
  subsets_ = std::move(subsets);
  candidates_.clear();
}

bool StructureSearch::evaluate_proposals(const std::vector<Structure>& proposals) {
  const StructureCandidate best = candidates_[0];
  // A proposal below this score would not enter the mixture.
  const std::size_t max_count = problem_.plan.max_structure_count;
  const double min_score =
      std::max(best.score() - kScoreMargin,
               max_count < candidates_.size() ? candidates_[max_count].score() : -kInfinity);
  std::vector<StructureCandidate> new_candidates;
  for (const Structure& structure : proposals) {
    if (!is_link_rejected_[structure.link] && is_in_plan(problem_.plan, structure) &&
        prepare(structure))
      new_candidates.push_back({structure});
  }
  parallel_for(new_candidates.size(), [&](std::size_t i) {
    StructureCandidate& proposal = new_candidates[i];
    const Structure& structure = proposal.structure;
    const auto model = make_covariance_model(problem_, structure);
    const Vector start =
        make_initial_parameters(problem_, *model, best.estimator->covariance(), best.structure,
                                data(best.structure.link).observations);
    const LinkedData& linked = data(structure.link);
    proposal.estimator =
        std::make_shared<Estimator>(model, linked.observations, linked.likelihood, subsets_, start);
    // A new kernel, link or projection starts far from its optimum.
    const bool needs_scan = structure.covariance.kernel != best.structure.covariance.kernel ||
                            structure.link != best.structure.link;
    if (needs_scan) proposal.estimator->scan_lengthscales();
    const double threshold = min_score + proposal.penalty();
    const bool adds_projection =
        structure.covariance.projection_rank > best.structure.covariance.projection_rank;
    proposal.estimator->optimize(
        kRoughEstimate, adds_projection ? -kInfinity : threshold - (needs_scan ? kScoreMargin : 0));
    if (proposal.estimator->log_evidence() > threshold) proposal.estimator->optimize({});
  });
  for (const StructureCandidate& proposal : new_candidates) {
    const LinkIndex link = proposal.structure.link;
    if (link != best.structure.link && link != kIdentity &&
        proposal.score() < best.score() - 2 * kScoreMargin)
      is_link_rejected_[link] = true;
  }
  insert_candidates(new_candidates);
  return candidates_[0].estimator != best.estimator;
}

bool StructureSearch::explore() {
  bool has_changed = false;
  for (const Move move : kMoves) {
    while (evaluate_proposals(move(problem_, candidates_[0].structure))) has_changed = true;
  }
  return has_changed;
}

std::vector<ComponentParameters> StructureSearch::get_best_components(std::size_t max_count) const {
  std::vector<ComponentParameters> components;
  double total = 0;
  // Without noise the structures' errors differ by orders of magnitude, so weights are not
  // tempered.
  const bool is_exact = noise_.variance.isZero(0);
  for (const StructureCandidate& candidate : candidates_) {
    const double gap = (candidates_[0].score() - candidate.score()) * (is_exact ? kTemperature : 1);
    if (components.size() == max_count || !(gap <= kScoreMargin)) break;
    components.push_back({candidate.structure, candidate.estimator->parameters(),
                          std::exp(-gap / kTemperature), data(candidate.structure.link).links});
    total += components.back().weight;
  }
  for (ComponentParameters& component : components) component.weight /= total;
  return components;
}

ConditionedProcess StructureSearch::condition_on_all_data(ComponentParameters& component) {
  const LinkedData& linked = data(component.structure.link);
  const Estimator& estimator = *find(component.structure)->estimator;
  Observations observations = linked.observations;
  estimator.copy_pseudo_observations(observations);
  const auto sparsity =
      observations.has_dense_noise() ? std::nullopt : problem_.plan.working_sparse;
  // EP has already converged if the search used all the data.
  EpResult ep_result =
      run_ep(linked.likelihood, make_row_range(0, problem_.size()), estimator.covariance(),
             observations, subsets_.size() > 1 ? kMaxEpSweeps : 0, sparsity);
  if (subsets_.size() > 1 && !ep_result.converged) ep_converged_ = false;
  if (linked.likelihood.log_density) {
    component.pseudo_values = std::move(observations.value);
    component.pseudo_noise = std::move(observations.noise);
  }
  return std::move(ep_result.process);
}

void StructureSearch::refine(ComponentParameters& component,
                             const EstimatorOptions& options) const {
  constexpr Index kAnchors = 600;
  Observations observations = data(component.structure.link).observations;

  if (subsets_.size() == 1 || observations.size() <= kAnchors || observations.is_correlated() ||
      !problem_.plan.uses(OptionalPart::condensation)) {
    return;
  }
  if (component.pseudo_values.size() > 0) {
    observations.value = component.pseudo_values;
    observations.noise = component.pseudo_noise;
  }
  const Estimator& subset_estimator = *find(component.structure)->estimator;
  const std::optional<Observations> condensed =
      condense(subset_estimator.covariance(), observations, kAnchors);
  if (!condensed) return;
  Estimator full_estimator(subset_estimator.model(), *condensed, {}, {make_row_range(0, kAnchors)},
                           component.parameters);
  full_estimator.optimize(options);
  if (std::isfinite(full_estimator.log_evidence()))
    component.parameters = full_estimator.parameters();
}

}  // namespace sonde::gp
