#include "sonde/model/fit/structure.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"

namespace sonde::gp {
namespace {

constexpr std::size_t kFixedCodeLength = 6 + std::size(kCovarianceFeatures);

void fix_hyperparameters(const Problem& problem, CovarianceModel& model) {
  const FixedHyperparameters& fixed = problem.options.fixed;
  if (fixed.variance) {
    model.parameters.fix(model.layers[0].variance,
                         std::log(*fixed.variance / square(problem.groups[0].scale)));
  }
  for (int fidelity = 0; fidelity < problem.space.fidelity_count; ++fidelity) {
    const Layer& layer = model.layers[fidelity];
    for (std::size_t j = 0; j < problem.axis_factors.size(); ++j) {
      const Index power = layer.axes[j].power;
      if (fixed.power && power != kNoParameter) model.parameters.fix(power, *fixed.power);
      const auto given =
          fixed.lengthscales.find(problem.space.factors[problem.axis_factors[j]].name);
      if (given == fixed.lengthscales.end()) continue;
      model.parameters.fix(layer.axes[j].lengthscale,
                           std::log(given->second / get_axis_span(problem, j)));
    }
  }
  if (problem.options.levels == LevelScales::separate) return;
  // The layers of level means come last.
  constexpr double kLogZeroVariance = -200;
  for (const Layer& layer : std::span(model.layers).last(problem.level_sets.size())) {
    model.parameters.fix(layer.variance, kLogZeroVariance);
  }
}

// The correlation, over common points, between the curves that `process` gives the table's levels.
Matrix compute_level_curve_correlation(const ConditionedProcess& process,
                                       const LevelCorrelation& table, Inputs probes) {
  Matrix curves(probes.size(), static_cast<Index>(table.observed_levels().size()));
  for (Index r = 0; r < curves.cols(); ++r) {
    const std::vector<int> levels = table.decode(table.observed_levels()[r]);
    for (std::size_t k = 0; k < levels.size(); ++k) {
      probes.levels.col(table.columns()[k]).setConstant(levels[k]);
    }
    curves.col(r) = process.predict_mean(probes);
    curves.col(r).array() -= curves.col(r).mean();
    curves.col(r) /= curves.col(r).norm() + 1e-9;
  }
  Matrix correlation = gram(curves);
  correlation.diagonal().setOnes();
  return correlation;
}

// The gradients of the posterior mean by the warped inputs, one row for each probe.
Matrix compute_mean_gradients(const ConditionedProcess& process, const Inputs& probes) {
  const Covariance& covariance = process.covariance();
  const Vector mean = process.predict_mean(probes);
  const Matrix coordinates = covariance.embed(probes).layers[0].coordinates;
  Matrix gradients(probes.size(), probes.numeric.cols());
  for (Index j = 0; j < gradients.cols(); ++j) {
    Inputs shifted = probes;
    shifted.numeric.col(j).array() += kDifferenceStep;
    const Matrix steps = covariance.embed(shifted).layers[0].coordinates - coordinates;
    const Index lengthscale = covariance.model().layers[0].axes[j].lengthscale;
    gradients.col(j) =
        (process.predict_mean(shifted) - mean).cwiseQuotient(steps.col(j).head(probes.size())) /
        std::exp(covariance.parameters()[lengthscale]);
  }
  return gradients;
}

// Zero coefficients are a saddle point. So the last projection starts as the direction in which the
// gradients vary most, orthogonal to the other projections (the active subspace).
void initialize_projection(const CovarianceModel& model, Matrix gradients, Vector& start) {
  // The norm of its coefficients, and the increase of the inputs' own log length-scales.
  constexpr double kInitialNorm = 1.5;
  constexpr double kLengthscaleShift = 0.4;
  const std::vector<AxisParameters>& axes = model.layers[0].axes;
  const Index dimension = gradients.cols();
  gradients.rowwise() -= gradients.colwise().mean().eval();
  Matrix complement = Matrix::Identity(dimension, dimension);
  for (Index k = dimension; k + 1 < std::ssize(axes); ++k) {
    const Vector direction =
        (complement * start.segment(axes[k].projection, dimension)).normalized();
    complement -= direction * direction.transpose();
  }
  start.segment(axes.back().projection, dimension) =
      kInitialNorm * compute_principal_components(gram(gradients * complement), 1).normalized();
  for (Index j = 0; j < dimension; ++j) start[axes[j].lengthscale] += kLengthscaleShift;
}

bool allows_negative_correlation(LevelForm form) {
  return form == LevelForm::hypersphere || form == LevelForm::rank_one ||
         form == LevelForm::rank_two;
}

std::string describe_kernel(KernelKind kernel) {
  switch (kernel) {
    case KernelKind::gaussian:
      return "a very smooth surface (Gaussian kernel)";
    case KernelKind::matern52:
      return "a smooth surface (Matern 5/2 kernel)";
    case KernelKind::matern32:
      return "a rather rough surface (Matern 3/2 kernel)";
    case KernelKind::power_exponential:
    case KernelKind::power_exponential_separate:
      return "a surface with a power-exponential kernel";
    default:
      return "a rough surface (" + std::string(get_enum_name(kKernelKinds, kernel)) + " kernel)";
  }
}

}  // namespace

std::vector<double> Structure::encode() const {
  const CovarianceOptions& c = covariance;
  const std::vector<int> fields{
      static_cast<int>(link), static_cast<int>(c.kernel), static_cast<int>(c.level_form),
      c.combine_levels,       c.level_amplitudes,         c.projection_rank};
  std::vector<double> numbers(fields.begin(), fields.end());
  for (const CovarianceFeature& feature : kCovarianceFeatures)
    numbers.push_back(c.*feature.enabled ? 1 : 0);
  numbers.insert(numbers.end(), c.shares_lengthscale.begin(), c.shares_lengthscale.end());
  return numbers;
}

std::optional<Structure> Structure::decode(const std::vector<double>& code) {
  const auto within = [&](std::size_t i, auto first, auto last) {
    return code[i] >= static_cast<int>(first) && code[i] <= static_cast<int>(last);
  };
  if (code.size() < kFixedCodeLength || !within(0, 0, get_link_forms().size() - 1) ||
      !within(1, KernelKind::gaussian, KernelKind::power_exponential_separate) ||
      !within(2, LevelForm::independent, LevelForm::rank_two) ||
      !within(5, 0, kMaxProjectionRank)) {
    return std::nullopt;
  }
  Structure structure{static_cast<LinkIndex>(code[0]),
                      {.kernel = static_cast<KernelKind>(code[1]),
                       .projection_rank = static_cast<int>(code[5]),
                       .level_amplitudes = code[4] != 0,
                       .level_form = static_cast<LevelForm>(code[2]),
                       .combine_levels = code[3] != 0,
                       .shares_lengthscale = {code.begin() + kFixedCodeLength, code.end()}}};
  std::size_t next = kFixedCodeLength - std::size(kCovarianceFeatures);
  for (const CovarianceFeature& feature : kCovarianceFeatures)
    structure.covariance.*feature.enabled = code[next++] != 0;
  return structure;
}

bool is_textbook(const ModelOptions& options) {
  const FixedHyperparameters& fixed = options.fixed;
  if (fixed.variance || !fixed.lengthscales.empty()) return true;
  if (options.lengthscales == LengthscaleSearch::stepwise ||
      options.estimation == Estimation::min_squares || options.levels == LevelScales::shared) {
    return true;
  }
  if (options.kind == ModelKind::automatic) return false;
  const bool stochastic = options.kind == ModelKind::sk || options.kind == ModelKind::skq ||
                          options.kind == ModelKind::sck;
  return !stochastic || options.kernel != KernelKind::automatic;
}

Structure make_base_structure(const Problem& problem) {
  const ModelOptions& options = problem.options;
  Structure structure;
  CovarianceOptions& covariance = structure.covariance;
  if (options.kernel != KernelKind::automatic) {
    covariance.kernel = options.kernel;
  } else if (!options.fixed.lengthscales.empty()) {
    covariance.kernel = KernelKind::gaussian;  // A fixed length-scale needs a fixed kernel.
  }
  covariance.level_amplitudes = !is_textbook(options);
  if (options.qualitative == QualitativeKind::mc) covariance.level_form = LevelForm::multiplicative;
  covariance.combine_levels = options.qualitative == QualitativeKind::uc;
  if (covariance.combine_levels || options.qualitative == QualitativeKind::uc_product) {
    covariance.level_form = LevelForm::hypersphere;
  }
  if (options.lengthscales == LengthscaleSearch::separate) return structure;
  for (const std::size_t j : problem.axis_factors) {
    covariance.shares_lengthscale.push_back(
        !options.fixed.lengthscales.contains(problem.space.factors[j].name));
  }
  return structure;
}

bool may_try_link(const Problem& problem, LinkIndex link) {
  return link == kIdentity ||
         (problem.options.kind == ModelKind::automatic && problem.trend.size() == 1 &&
          problem.plan.uses(get_link_forms()[link].part) &&
          get_link_forms()[link].scale == problem.observation_model.scale);
}

double get_axis_span(const Problem& problem, std::size_t axis) {
  const Factor& factor = problem.space.factors[problem.axis_factors[axis]];
  return factor.log_scale ? std::log(factor.upper / factor.lower) : factor.upper - factor.lower;
}

std::vector<double> compute_log_ranges(const Problem& problem) {
  std::vector<double> ranges;
  for (const std::size_t j : problem.axis_factors) {
    const Factor& factor = problem.space.factors[j];
    const bool has_logarithm = factor.lower > 0 && !factor.log_scale;
    ranges.push_back(has_logarithm ? std::log(factor.upper / factor.lower) : 0);
  }
  return ranges;
}

std::shared_ptr<CovarianceModel> make_covariance_model(const Problem& problem,
                                                       const Structure& structure) {
  CovarianceOptions options = structure.covariance;
  options.log_ranges = compute_log_ranges(problem);
  options.shares_lengthscale.resize(problem.axis_factors.size());
  auto model = std::make_shared<CovarianceModel>(options, problem.level_sets,
                                                 problem.space.fidelity_count, problem.inputs);
  fix_hyperparameters(problem, *model);
  return model;
}

bool can_learn_level_patterns(const Problem& problem) {
  constexpr int kMaxLevels = 64;
  const std::vector<LevelSet>& sets = problem.level_sets;
  return !sets.empty() && sets.size() + problem.axis_factors.size() > 1 &&
         std::all_of(sets.begin(), sets.end(),
                     [](const LevelSet& set) { return set.count <= kMaxLevels; });
}

Vector make_initial_parameters(const Problem& problem, const CovarianceModel& model,
                               const Covariance& previous, const Structure& previous_structure,
                               const Observations& data) {
  Vector start =
      model.parameters.transfer_values(previous.model().parameters, previous.parameters());
  const auto select_data = [&] {
    return data.subset(select_evenly_spaced(data.size(), problem.plan.max_search_points));
  };
  const Inputs probes = data.inputs.subset(select_evenly_spaced(data.size(), 64));
  if (model.layers[0].axes.size() > previous.model().layers[0].axes.size())
    initialize_projection(model, compute_mean_gradients({previous, select_data()}, probes), start);
  const auto is_new = [&](const LevelCorrelation& table) {
    return allows_negative_correlation(table.form()) &&
           table.form() != previous_structure.covariance.level_form;
  };
  if (std::none_of(model.tables.begin(), model.tables.end(), is_new)) return start;

  Structure independent = previous_structure;
  independent.covariance.level_form = LevelForm::independent;
  independent.covariance.combine_levels = false;
  const auto separate = make_covariance_model(problem, independent);
  const Vector values =
      separate->parameters.transfer_values(previous.model().parameters, previous.parameters());
  const ConditionedProcess process({separate, values}, select_data());
  for (const LevelCorrelation& table : model.tables) {
    if (is_new(table))
      table.initialize_from_correlation(compute_level_curve_correlation(process, table, probes),
                                        start);
  }
  return model.parameters.clamp(std::move(start));
}

std::string describe_structure(const Problem& problem, const Structure& structure) {
  const CovarianceOptions& covariance = structure.covariance;
  std::vector<std::string> features;
  for (const CovarianceFeature& feature : kCovarianceFeatures) {
    if (covariance.*feature.enabled) features.emplace_back(feature.description);
  }
  if (covariance.projection_rank > 0)
    features.push_back(pluralize(covariance.projection_rank, "combination") + " of the factors");
  if (!problem.level_sets.empty()) {
    features.emplace_back(allows_negative_correlation(covariance.level_form)
                              ? "levels that may follow or mirror each other"
                              : "levels that share part of their shape");
  }
  const std::string surface =
      problem.axis_factors.empty() ? "a mean for each setting" : describe_kernel(covariance.kernel);
  return surface + get_link_forms()[structure.link].description +
         (features.empty() ? "" : ", with " + join(features, " and "));
}

}  // namespace sonde::gp
