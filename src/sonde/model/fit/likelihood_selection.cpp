#include "sonde/model/fit/likelihood_selection.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "sonde/base/parallel.h"
#include "sonde/model/fit/loo_score.h"
#include "sonde/model/predict/mixture.h"

namespace sonde::gp {
namespace {

// The structure search dominates the cost, and further likelihoods give no measurable gain.
constexpr std::size_t kMaxSearchCount = 2;

struct LikelihoodCandidate {
  const LikelihoodSpec* spec = nullptr;
  Origin origin;
  double weight = 0;
  bool searched = false;
  /// Empty until it is fitted, and if that fails.
  std::optional<FitResult> fit;
  /// Computed on demand.
  std::optional<LooScore> score;
  /// A note on why its last fit failed, if it did.
  std::string failure;
};

FitPlan make_plan(const FitTask& task) {
  return make_fit_plan(task.space, *task.dataset, task.options);
}

/// Null if the previous fit did not use the likelihood.
const LikelihoodParameters* find_previous(const FitTask& task, const LikelihoodSpec& spec) {
  if (task.previous == nullptr) return nullptr;
  const std::vector<LikelihoodParameters>& likelihoods = task.previous->likelihoods;
  const auto match = std::ranges::find(likelihoods, spec.name, &LikelihoodParameters::name);
  return match == likelihoods.end() ? nullptr : &*match;
}

FitTask make_candidate_task(FitTask task, const LikelihoodSpec& spec) {
  const LikelihoodParameters* previous = find_previous(task, spec);
  task.previous = previous != nullptr ? &previous->fit : nullptr;
  return task;
}

// After a failure, the candidate keeps the fit that it had, if any.
void fit_candidate(const FitTask& task, LikelihoodCandidate& candidate) {
  try {
    candidate.fit = candidate.spec->make(task, candidate.origin);
  } catch (const NumericalError& error) {
    candidate.failure = fmt::format("The likelihood '{}' is left out, because its fit failed: {}.",
                                    candidate.spec->name, error.what());
  }
  candidate.searched = task.search != SearchExtent::none;
  candidate.score.reset();
}

// Drops candidates without a fit, noting each in `failures`, and sorts by decreasing weight.
void assign_weights(const FitTask& task, const RunValues& values,
                    std::vector<LikelihoodCandidate>& candidates,
                    std::vector<std::string>& failures) {
  std::erase_if(candidates, [&](const LikelihoodCandidate& candidate) {
    if (!candidate.fit && !candidate.failure.empty()) failures.push_back(candidate.failure);
    return !candidate.fit;
  });
  if (candidates.size() == 1) candidates[0].weight = 1;
  if (candidates.size() < 2) return;
  std::vector<LooScore> scores;
  for (LikelihoodCandidate& candidate : candidates) {
    if (!candidate.score)
      candidate.score = compute_loo_score(*candidate.fit->predictor, task.space, values);
    scores.push_back(*candidate.score);
  }
  const std::vector<double> weights = compute_mixture_weights(scores, make_plan(task));
  for (std::size_t k = 0; k < candidates.size(); ++k) candidates[k].weight = weights[k];
  std::ranges::stable_sort(candidates, std::greater(), &LikelihoodCandidate::weight);
}

void keep_top_candidates(std::vector<LikelihoodCandidate>& candidates, std::size_t max_count) {
  std::ranges::stable_sort(candidates, std::greater(), &LikelihoodCandidate::weight);
  std::erase_if(candidates, [](const LikelihoodCandidate& candidate) {
    return candidate.weight < kMinMixtureWeight;
  });
  if (candidates.size() > max_count) candidates.resize(max_count);
}

// Refits the previous fit's candidates. The structure search dominates the cost, so only the top
// candidate runs it.
void refit_incumbents(const FitTask& task, std::vector<LikelihoodCandidate>& candidates) {
  std::ranges::stable_sort(candidates, std::greater(), &LikelihoodCandidate::weight);
  for (LikelihoodCandidate& candidate : candidates) {
    if (candidate.weight == 0) continue;
    FitTask candidate_task = make_candidate_task(task, *candidate.spec);
    if (&candidate != &candidates.front() && candidate_task.previous != nullptr)
      candidate_task.search = SearchExtent::none;
    // A new candidate continues from its fit to a subset.
    const std::optional<FitResult> subset_fit = std::exchange(candidate.fit, std::nullopt);
    if (subset_fit && candidate_task.previous == nullptr) {
      candidate_task.previous = &subset_fit->parameters;
      if (task.search == SearchExtent::thorough) candidate_task.search = SearchExtent::local;
    }
    fit_candidate(candidate_task, candidate);
  }
}

// Fits every candidate with the base structure, then searches structures for the best.
void run_selection(const FitTask& task, const RunValues& values, std::size_t max_count,
                   std::vector<LikelihoodCandidate>& candidates,
                   std::vector<std::string>& failures) {
  refit_incumbents(task, candidates);
  parallel_for(candidates.size(), [&](std::size_t k) {
    if (candidates[k].weight == 0)
      fit_candidate({task.space, task.options, task.dataset, {}, SearchExtent::none},
                    candidates[k]);
  });
  assign_weights(task, values, candidates, failures);
  std::size_t rank = 0;
  std::erase_if(candidates, [&](const LikelihoodCandidate& candidate) {
    const bool promising =
        rank++ < std::min(max_count, kMaxSearchCount) && candidate.weight >= kMinMixtureWeight;
    return !promising && !candidate.searched && !candidate.spec->has_links;
  });
  for (LikelihoodCandidate& candidate : candidates) {
    if (candidate.searched || task.search == SearchExtent::none) continue;
    const bool needs_thorough_search = &candidate == &candidates.front() ||
                                       (candidate.spec->has_links && task.previous == nullptr);
    fit_candidate({task.space, task.options, task.dataset, &candidate.fit->parameters,
                   needs_thorough_search ? SearchExtent::thorough : SearchExtent::local},
                  candidate);
  }
}

// With many points or common random numbers, selection uses a subset treated as independent.
void run_selection_on_subset(const FitTask& task, std::size_t max_count,
                             std::vector<LikelihoodCandidate>& candidates,
                             std::vector<std::string>& failures) {
  const std::vector<DesignPoint>& design_points = task.dataset->points;
  auto subset = std::make_shared<Dataset>(Dataset{.domain = task.dataset->domain});
  const FitPlan plan = make_plan(task);
  // Each fidelity has an equal quota, since the top one may have few points.
  const Index quota = plan.max_search_points / 2 / task.space.fidelity_count;
  for (int fidelity = 0; fidelity < task.space.fidelity_count; ++fidelity) {
    std::vector<const DesignPoint*> points;
    for (const DesignPoint& point : design_points) {
      if (point.location.fidelity == fidelity) points.push_back(&point);
    }
    for (const Index i : select_evenly_spaced(std::ssize(points), quota))
      subset->points.push_back(*points[i]);
  }
  const RunValues values(*subset);
  run_selection({task.space, task.options, subset, task.previous, task.search}, values, max_count,
                candidates, failures);
  assign_weights(task, values, candidates, failures);
  // A link may help only on the full dataset, so its candidate is kept unless the dataset is large.
  const auto linked = std::ranges::find_if(
      candidates, [](const LikelihoodCandidate& e) { return e.spec->has_links; });
  std::optional<LikelihoodCandidate> link_candidate;
  if (linked != candidates.end() && !task.dataset->common_random_numbers &&
      std::ssize(design_points) <= plan.max_refinement_points) {
    link_candidate = *linked;
    link_candidate->weight = kMinMixtureWeight;
  }
  keep_top_candidates(candidates, max_count);
  if (link_candidate &&
      std::ranges::count(candidates, link_candidate->spec, &LikelihoodCandidate::spec) == 0)
    candidates.push_back(*link_candidate);
}

ModelSummary summarize_mixture(std::span<const LikelihoodCandidate> candidates,
                               std::span<const double> weights) {
  ModelSummary mixture = candidates[0].fit->summary;
  if (candidates.size() == 1) return mixture;
  mixture.structures.clear();
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    ModelSummary component = candidates[k].fit->summary;
    if (component.structures.empty()) component.structures.push_back({component.description, 1});
    for (const auto& [description, weight] : component.structures) {
      mixture.structures.push_back({description, weights[k] * weight});
    }
    mixture.add_warnings(component);
  }
  std::ranges::stable_sort(mixture.structures, std::greater(), &StructureWeight::weight);
  mixture.description = mixture.structures[0].description;
  return mixture;
}

// `parameters` has all but the likelihoods.
FitResult mix_candidates(const FitTask& task, std::vector<LikelihoodCandidate> candidates,
                         ModelParameters parameters) {
  std::ranges::sort(candidates, [](const LikelihoodCandidate& a, const LikelihoodCandidate& b) {
    return std::pair(-a.weight, a.spec) < std::pair(-b.weight, b.spec);
  });
  double total = 0;
  for (const LikelihoodCandidate& candidate : candidates) total += candidate.weight;
  std::vector<TrainedPredictorPtr> predictors;
  std::vector<double> weights;
  for (const LikelihoodCandidate& candidate : candidates) {
    const FitResult& fit = *candidate.fit;
    parameters.likelihoods.push_back(
        {candidate.spec->name, candidate.weight, candidate.origin, fit.parameters});
    predictors.push_back(fit.predictor);
    weights.push_back(candidate.weight / total);
    std::ranges::copy(fit.parameters.failures, std::back_inserter(parameters.failures));
  }
  std::vector<std::string>& failures = parameters.failures;
  std::ranges::sort(failures);
  failures.erase(std::unique(failures.begin(), failures.end()), failures.end());
  ModelSummary summary = summarize_mixture(candidates, weights);
  summary.notes.insert(summary.notes.end(), failures.begin(), failures.end());
  return {make_mixture_predictor(task.dataset, std::move(predictors), std::move(weights),
                                 make_plan(task).uses(OptionalPart::mixture_reduction)),
          std::move(parameters), std::move(summary)};
}

FitResult restore_likelihoods(const FitTask& task, std::span<const LikelihoodSpec> specs) {
  std::vector<LikelihoodCandidate> candidates;
  for (const LikelihoodSpec& spec : specs) {
    const LikelihoodParameters* stored = find_previous(task, spec);
    if (stored == nullptr) continue;
    candidates.push_back({&spec, stored->origin, stored->weight, true,
                          spec.make(make_candidate_task(task, spec), stored->origin)});
  }
  if (candidates.empty()) throw NumericalError("the stored parameters have no likelihood");
  return mix_candidates(
      task, std::move(candidates),
      {.runs_at_selection = task.previous->runs_at_selection, .failures = task.previous->failures});
}

// A user-specified trend or noise rule refers to the untransformed runs.
bool allows_likelihood_selection(const ModelOptions& options) {
  return options.noise == NoiseKind::smoothed && options.trend == TrendKind::constant &&
         options.basis.empty();
}

std::vector<LikelihoodCandidate> make_candidates(const FitTask& task, const RunValues& values,
                                                 std::span<const LikelihoodSpec> specs) {
  // Minimum point count for cross-validation.
  constexpr std::size_t kMinPoints = 5;
  const bool can_cross_validate = task.dataset->points.size() >= kMinPoints &&
                                  !std::ranges::all_of(task.space.factors, &Factor::is_qualitative);
  std::vector<LikelihoodCandidate> candidates;
  for (const LikelihoodSpec& spec : specs) {
    if (!allows_likelihood_selection(task.options) || (!can_cross_validate && !candidates.empty()))
      break;
    if (task.dataset->common_random_numbers && !spec.supports_common_random_numbers) continue;
    if (spec.part && !make_plan(task).uses(*spec.part)) continue;
    if (task.space.fidelity_count > 1 && !spec.supports_fidelities) continue;
    if (const std::optional<Origin> origin = spec.find_origin(values)) {
      const LikelihoodParameters* previous = find_previous(task, spec);
      candidates.push_back({&spec, *origin, previous != nullptr ? previous->weight : 0});
    }
  }
  if (candidates.empty()) candidates.push_back({&specs.front(), {}, 1});
  return candidates;
}

}  // namespace

FitResult select_likelihoods(const FitTask& task, std::span<const LikelihoodSpec> specs,
                             std::size_t max_count) {
  if (!task.search) return restore_likelihoods(task, specs);
  const RunValues values(*task.dataset);
  const auto runs = static_cast<double>(values.sorted.size());
  std::vector<LikelihoodCandidate> candidates = make_candidates(task, values, specs);
  const bool is_incumbent_applicable =
      task.previous != nullptr && !task.previous->likelihoods.empty() &&
      std::ranges::any_of(candidates, [&](const LikelihoodCandidate& candidate) {
        return candidate.spec->name == task.previous->likelihoods[0].name;
      });
  const bool reselect = !is_incumbent_applicable || task.search == SearchExtent::thorough ||
                        (task.search == SearchExtent::local &&
                         runs >= kSearchGrowth * task.previous->runs_at_selection);
  std::vector<std::string> failures =
      reselect ? std::vector<std::string>() : task.previous->failures;
  const Index point_count = std::ssize(task.dataset->points);
  const bool shared = task.dataset->common_random_numbers;
  const FitPlan plan = make_plan(task);
  max_count = std::min(max_count, plan.max_likelihood_count);
  if (candidates.size() == 1) candidates[0].weight = 1;
  const bool has_alternatives = reselect && candidates.size() > 1;
  if (has_alternatives && !shared && point_count <= plan.max_search_points) {
    run_selection(task, values, max_count, candidates, failures);
  } else {
    if (has_alternatives) {
      run_selection_on_subset(task, max_count, candidates, failures);
    } else {
      keep_top_candidates(candidates, max_count);
    }
    refit_incumbents(task, candidates);
  }
  assign_weights(task, values, candidates, failures);
  keep_top_candidates(candidates, max_count);
  // The normal likelihood applies to any data.
  if (candidates.empty()) {
    const LikelihoodSpec& normal = specs.front();
    candidates.push_back(
        {&normal, {}, 1, true, normal.make(make_candidate_task(task, normal), {})});
  }
  return mix_candidates(task, std::move(candidates),
                        {.runs_at_selection = reselect ? runs : task.previous->runs_at_selection,
                         .failures = std::move(failures)});
}

}  // namespace sonde::gp
