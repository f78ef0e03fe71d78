#include "sonde/model/classical/maximum_likelihood.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/base/parallel.h"
#include "sonde/model/classical/variogram.h"
#include "sonde/model/gp/marginal_likelihood.h"

namespace sonde::gp {
namespace {

using ModelPointer = std::shared_ptr<const CovarianceModel>;

int get_evaluation_limit(const Parameters& parameters) {
  return 60 + 8 * static_cast<int>(parameters.get_free_indices().size());
}

// The negative log likelihood, summed over parts of the data.
class ProfileLikelihood {
 public:
  ProfileLikelihood(ModelPointer model, const Observations& data, const std::vector<Rows>& subsets)
      : model_(std::move(model)) {
    for (const Rows& rows : subsets) subsets_.push_back(data.subset(rows));
  }

  double operator()(const Vector& parameter_values, Vector& gradient) const {
    return sum(parameter_values, &gradient);
  }

  double value(const Vector& parameter_values) const {
    try {
      return sum(parameter_values, nullptr);
    } catch (const NumericalError&) {
      return kInfinity;
    }
  }

 private:
  double sum(const Vector& parameter_values, Vector* gradient) const {
    const Covariance covariance(model_, parameter_values);
    Matrix terms = Matrix::Zero(1 + parameter_values.size(), static_cast<Index>(subsets_.size()));
    parallel_for(subsets_.size(), [&](std::size_t p) {
      const ConditionedProcess process(covariance, subsets_[p]);
      terms(0, p) = compute_negative_log_likelihood(process, subsets_[p], TrendTreatment::profiled);
      if (gradient == nullptr) return;
      terms.col(p).tail(parameter_values.size()) =
          compute_likelihood_gradient(process, subsets_[p], TrendTreatment::profiled).by_parameter;
    });
    if (gradient != nullptr) *gradient = terms.bottomRows(parameter_values.size()).rowwise().sum();
    return terms.row(0).sum();
  }

  ModelPointer model_;
  std::vector<Observations> subsets_;
};

// Starts that give all of a layer's axes one length-scale, from a tenth of the usual to ten times.
std::vector<Vector> make_start_grid(const Parameters& parameters, const Layer& layer,
                                    const Vector& base) {
  std::vector<Vector> starts;
  for (const double log_length : {-2.4, -1.6, -0.8, 0.0, 0.8, 1.8}) {
    Vector& start = starts.emplace_back(base);
    for (const AxisParameters& axis : layer.axes) {
      start[axis.lengthscale] = parameters[axis.lengthscale].prior.center + log_length;
    }
    // A longer length-scale needs a larger variance for the same variation.
    start[layer.variance] = parameters[layer.variance].prior.center + 2 * std::max(log_length, 0.0);
    start = parameters.clamp(start);
  }
  return starts;
}

template <class Loss>
Evaluation minimize_multistart(const Loss& loss, const Parameters& parameters,
                               const std::vector<Vector>& starts) {
  constexpr std::size_t kSearches = 3;
  std::multimap<double, const Vector*> ranked;
  for (const Vector& start : starts) {
    const bool is_duplicate = std::any_of(
        ranked.begin(), ranked.end(), [&](const auto& entry) { return *entry.second == start; });
    if (!is_duplicate) ranked.emplace(loss.value(start), &start);
  }
  std::vector<Evaluation> results(std::min(kSearches, ranked.size()));
  for (std::size_t i = 0; i < results.size(); ++i) {
    const Vector& start = *std::next(ranked.begin(), static_cast<Index>(i))->second;
    results[i] = minimize(std::cref(loss), parameters, start, get_evaluation_limit(parameters));
  }
  return *std::min_element(results.begin(), results.end(),
                           [](const auto& a, const auto& b) { return a.loss < b.loss; });
}

// Step 2 of Chen, Hemmati and Yang (2017): the discrepancy is fitted to upper - scale * lower, at
// the points that both fidelities share. The scale is the last parameter.
class Discrepancy {
 public:
  Discrepancy(const Structure& structure, const Problem& problem, const Observations& data,
              const Rows& upper, const Rows& lower)
      : upper_(data.subset(upper)),
        lower_(data.subset(lower)),
        shared_(Vector::Zero(upper_.size())) {
    for (Index i = 0; data.has_dense_noise() && i < shared_.size(); ++i) {
      shared_[i] =
          data.noise_correlation(upper[i], lower[i]) * std::sqrt(upper_.noise[i] * lower_.noise[i]);
    }
    upper_.inputs.fidelity.setZero();
    upper_.noise_correlation = Matrix();
    auto model = std::make_shared<CovarianceModel>(structure.covariance, problem.level_sets, 1,
                                                   upper_.inputs);
    model->parameters.add("scale", {1, 1}, -50, 50);
    model_ = model;
  }

  const CovarianceModel& model() const { return *model_; }

  double operator()(const Vector& parameter_values, Vector& gradient) const {
    const double scale = parameter_values[parameter_values.size() - 1];
    Observations data = upper_;
    data.value -= scale * lower_.value;
    data.noise = (data.noise + square(scale) * lower_.noise - 2 * scale * shared_).cwiseMax(0);
    const ConditionedProcess process({model_, parameter_values}, data);
    const LikelihoodGradient derivatives =
        compute_likelihood_gradient(process, data, TrendTreatment::profiled);
    gradient = derivatives.by_parameter;
    gradient[parameter_values.size() - 1] =
        2 * derivatives.by_noise.dot(scale * lower_.noise - shared_) -
        process.blocks()[0].weights.dot(lower_.value);
    return compute_negative_log_likelihood(process, data, TrendTreatment::profiled);
  }

  double value(const Vector& parameter_values) const {
    return evaluate_safely(std::cref(*this), parameter_values).loss;
  }

 private:
  Observations upper_;
  Observations lower_;
  Vector shared_;
  ModelPointer model_;
};

// For each design point of `upper`, the one with the same factor values one fidelity down; empty
// unless all have one.
Rows find_nested_points(const Problem& problem, const Rows& upper) {
  std::map<Location, Index> design_points;
  for (Index i = 0; i < problem.size(); ++i) {
    const Location& location = problem.dataset.points[i].location;
    design_points[{problem.space.make_point_key(location.point), location.fidelity + 1}] = i;
  }
  Rows lower;
  for (const Index i : upper) {
    const Location& location = problem.dataset.points[i].location;
    const auto match =
        design_points.find({problem.space.make_point_key(location.point), location.fidelity});
    if (match == design_points.end()) return {};
    lower.push_back(match->second);
  }
  return lower;
}

Rows select_fidelity_rows(const Observations& data, int lowest, int highest) {
  Rows rows;
  for (Index i = 0; i < data.size(); ++i) {
    if (data.inputs.fidelity[i] >= lowest && data.inputs.fidelity[i] <= highest) rows.push_back(i);
  }
  return rows;
}

// The published step applies to nested designs of numeric factors whose noise is known.
bool fit_published_step(const Problem& problem, const Structure& structure,
                        const Observations& data, const CovarianceModel& model, int fidelity,
                        Vector& values) {
  const Rows upper = select_fidelity_rows(data, fidelity, fidelity);
  if (!problem.level_sets.empty() || !model.noise_multipliers.empty() || upper.size() < 3 ||
      std::ssize(upper) > problem.plan.max_search_points) {
    return false;
  }
  const Rows lower = find_nested_points(problem, upper);
  if (lower.empty()) return false;

  const Discrepancy loss(structure, problem, data, upper, lower);
  Parameters parameters = loss.model().parameters;
  // The layer's parameters lie in the same order in both models, from its variance on.
  const Index first = model.layers[fidelity].variance;
  const Index count = parameters.size() - 1;
  for (Index i = 0; i < count; ++i) {
    if (!model.parameters[first + i].is_free()) parameters.fix(i, values[first + i]);
  }
  const Evaluation best = minimize_multistart(
      loss, parameters,
      make_start_grid(parameters, loss.model().layers[0], parameters.get_prior_modes()));
  values.segment(first, count) = best.values.head(count);
  values[model.fidelity_scales[fidelity - 1]] = best.values[count];
  return true;
}

// Estimates one fidelity's parameters from the data up to it, with those of lower fidelities fixed.
TerminationStatus fit_fidelity(const Problem& problem, const ModelPointer& model,
                               const Observations& data, int fidelity, Vector& values) {
  const Rows rows = select_fidelity_rows(data, 0, fidelity);
  if (rows.empty()) return TerminationStatus::converged;
  Parameters parameters = model->parameters;
  const std::string prefix = fmt::format("fidelity{}.", fidelity);
  for (Index i = 0; i < parameters.size(); ++i) {
    const std::string& name = parameters[i].name;
    const bool common =
        name.starts_with("noise") || (fidelity == 0 && !name.starts_with("fidelity"));
    if (!common && !name.starts_with(prefix)) parameters.fix(i, values[i]);
  }
  const Observations subset = data.subset(rows);
  const ProfileLikelihood loss(
      model, subset, make_likelihood_subsets(subset.inputs, problem.plan.max_search_points));
  const Evaluation best = minimize_multistart(
      loss, parameters, make_start_grid(parameters, model->layers[fidelity], values));
  values = best.values;
  return best.status;
}

// The likelihood is only reported, so that fits of several forms can still be compared.
LikelihoodFit fit_variogram(const Problem& problem, const Structure& structure,
                            const Observations& data, const Vector& start) {
  const ModelPointer model = make_covariance_model(problem, structure);
  const Parameters& parameters = model->parameters;
  Evaluation best =
      minimize_multistart(VariogramLoss(model, data, problem.make_final_subsets()), parameters,
                          make_start_grid(parameters, model->layers[0], start));
  best.loss = ProfileLikelihood(model, data, problem.make_final_subsets()).value(best.values);
  return {structure, model, std::move(best)};
}

}  // namespace

LikelihoodFit maximize_likelihood(const Problem& problem, const Structure& structure,
                                  const Observations& data) {
  const ModelPointer model = make_covariance_model(problem, structure);
  Vector values = model->parameters.get_prior_modes();
  if (problem.options.estimation == Estimation::min_squares) {
    return fit_variogram(problem, structure, data, values);
  }
  TerminationStatus status = TerminationStatus::converged;
  for (int fidelity = 0; fidelity < problem.space.fidelity_count; ++fidelity) {
    if (fidelity == 0 || !fit_published_step(problem, structure, data, *model, fidelity, values)) {
      const TerminationStatus step_status = fit_fidelity(problem, model, data, fidelity, values);
      if (is_converged(status)) status = step_status;
    }
  }
  if (problem.space.fidelity_count > 1 && problem.options.fidelity_fit == FidelityFit::stepwise) {
    return {structure,
            model,
            {values,
             ProfileLikelihood(model, data, problem.make_final_subsets()).value(values),
             {},
             status}};
  }
  return maximize_likelihood(problem, structure, data, values);
}

LikelihoodFit maximize_likelihood(const Problem& problem, const Structure& structure,
                                  const Observations& data, const Vector& start) {
  if (problem.options.estimation == Estimation::min_squares) {
    return fit_variogram(problem, structure, data, start);
  }
  const ModelPointer model = make_covariance_model(problem, structure);
  const ProfileLikelihood loss(model, data, problem.make_final_subsets());
  const Parameters& parameters = model->parameters;
  return {structure, model,
          minimize(std::cref(loss), parameters, start, get_evaluation_limit(parameters))};
}

}  // namespace sonde::gp
