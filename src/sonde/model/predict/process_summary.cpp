#include "sonde/model/predict/process_summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/model/gp/kernel.h"

namespace sonde::gp {
namespace {

// The output's units for each unit of the field, or under a link those of the link's argument.
double get_latent_unit(const Link& link) { return link.is_linear() ? link.size : link.scale; }

const Link& get_fidelity_link(const Problem& problem, const ProcessComponent& component,
                              int fidelity) {
  return component.links()[problem.groups.size() / problem.space.fidelity_count * fidelity];
}

void report_hyperparameters(const Problem& problem, const ProcessComponent& component,
                            std::map<std::string, double>& hyperparameters) {
  const Covariance& covariance = component.process().covariance();
  const Vector& values = covariance.parameters();
  for (int fidelity = 0; fidelity < problem.space.fidelity_count; ++fidelity) {
    const Layer& layer = covariance.model().layers[fidelity];
    const std::string prefix = fidelity == 0 ? "" : fmt::format("discrepancy{}.", fidelity);
    hyperparameters[prefix + "variance"] =
        std::exp(values[layer.variance]) *
        square(get_latent_unit(get_fidelity_link(problem, component, fidelity)));
    const Kernel& kernel = get_kernel(layer.kernel);
    for (std::size_t j = 0; j < problem.axis_factors.size(); ++j) {
      const std::string& name = problem.space.factors[problem.axis_factors[j]].name;
      double power = kernel.theta_power;
      if (layer.axes[j].power != kNoParameter) {
        const bool shared = layer.kernel == KernelKind::power_exponential;
        power = values[layer.axes[j].power];
        hyperparameters[shared ? prefix + "power" : fmt::format("{}power.{}", prefix, name)] =
            power;
      }
      const double length = std::exp(values[layer.axes[j].lengthscale]) * get_axis_span(problem, j);
      hyperparameters[fmt::format("{}lengthscale.{}", prefix, name)] = length;
      hyperparameters[fmt::format("{}theta.{}", prefix, name)] =
          kernel.theta_scale / std::pow(length, power);
    }
  }
  // The layers of level means come last.
  const std::vector<Layer>& layers = covariance.model().layers;
  for (std::size_t q = 0; q < problem.level_factors.size(); ++q) {
    if (problem.options.levels == LevelScales::shared) break;
    const Layer& layer = layers[layers.size() - problem.level_factors.size() + q];
    hyperparameters["variance." + problem.space.factors[problem.level_factors[q]].name] =
        std::exp(values[layer.variance]) * square(get_latent_unit(component.links()[0]));
  }
  const Link& link = component.links().back();
  if (!link.is_linear() || problem.has_output_factor) return;
  Vector coefficients =
      link.size * component.process().trend_coefficients().tail(problem.trend.size());
  coefficients[0] += link.anchor;
  problem.trend.report(coefficients, hyperparameters);
}

std::vector<LevelCorrelations> summarize_level_correlations(const Problem& problem,
                                                            const Covariance& covariance) {
  constexpr Index kMaxReportedLevels = 100;
  std::vector<LevelCorrelations> results;
  for (const std::size_t t : covariance.model().layers[0].tables) {
    const LevelCorrelation& table = covariance.model().tables[t];
    const Matrix& matrix = covariance.level_correlation(t);
    if (matrix.rows() > kMaxReportedLevels) continue;
    const auto factor = [&](std::size_t k) -> const Factor& {
      return problem.space.factors[problem.level_factors[table.columns()[k]]];
    };
    LevelCorrelations& entry = results.emplace_back();
    std::vector<std::string> names(table.columns().size());
    for (std::size_t k = 0; k < names.size(); ++k) names[k] = factor(k).name;
    entry.factor = join(names, " x ");
    for (int code = 0; code < matrix.rows(); ++code) {
      const std::vector<int> levels = table.decode(code);
      for (std::size_t k = 0; k < names.size(); ++k) names[k] = factor(k).levels[levels[k]];
      entry.levels.push_back(join(names, " x "));
      entry.matrix.push_back(to_std(matrix.col(code)));
    }
  }
  return results;
}

// The correlation is that of the two fitted surfaces over the design. The prior correlation would
// include a discrepancy that is nearly constant.
std::vector<FidelityLink> summarize_fidelity_links(const Problem& problem,
                                                   const ProcessComponent& component) {
  std::vector<FidelityLink> links;
  const Covariance& covariance = component.process().covariance();
  const auto surface = [&](int fidelity) {
    std::vector<Location> locations;
    for (const Index i : select_evenly_spaced(problem.size(), 400)) {
      locations.push_back({problem.dataset.points[i].location.point, fidelity});
      if (problem.has_output_factor) locations.back().point.back() = 0;
    }
    const Vector mean = component.predict_mean(problem.encode(locations));
    return Vector((mean.array() - mean.mean()).matrix().stableNormalized());
  };
  for (int upper = 1; upper < problem.space.fidelity_count; ++upper) {
    const double scale = covariance.parameters()[covariance.model().fidelity_scales[upper - 1]];
    links.push_back({scale * get_latent_unit(get_fidelity_link(problem, component, upper)) /
                         get_latent_unit(get_fidelity_link(problem, component, upper - 1)),
                     surface(upper).dot(surface(upper - 1))});
  }
  return links;
}

void add_notes(const Problem& problem, const ReplicationNoise& replication_noise,
               ModelSummary& summary) {
  if (summary.sparse) {
    summary.notes.push_back(fmt::format(
        "With {} distinct points the model uses a sparse approximation (inducing points and "
        "blocks of neighbours).",
        problem.size()));
  }
  int copy_count = 0;
  for (const DesignPoint& point : problem.dataset.points) copy_count += point.copy_count;
  if (copy_count > 0) {
    summary.notes.push_back(fmt::format(
        "The fit ignores {} of other runs: the same point and value, and no distinct seed.",
        pluralize(copy_count, "duplicate")));
  }
  if (replication_noise.has_few_replicates() && problem.options.kind != ModelKind::kriging) {
    summary.notes.emplace_back(
        "Few points or none were replicated, so the noise was estimated from the likelihood.");
  }
  for (Index column = 0; column < problem.inputs.levels.cols(); ++column) {
    const Factor& factor = problem.space.factors[problem.level_factors[column]];
    std::vector<std::string> missing_levels;
    for (std::size_t level = 0; level < factor.levels.size(); ++level) {
      if ((problem.inputs.levels.col(column).array() == static_cast<int>(level)).any()) continue;
      missing_levels.push_back(factor.levels[level]);
    }
    if (missing_levels.empty()) continue;
    summary.notes.push_back(
        fmt::format("There are no data for {} = {}, so predictions there are guesses.",
                    make_printable(factor.name), make_printable(join(missing_levels))));
  }
}

void report_numerics(TerminationStatus status, ModelSummary& summary) {
  // Jitter is equivalent to noise of 0.1% and 1% of the process standard deviation.
  constexpr double kNotableJitter = 1e-6;
  constexpr double kHarmfulJitter = 1e-4;
  if (summary.jitter > kNotableJitter) {
    (summary.jitter > kHarmfulJitter ? summary.warnings : summary.notes)
        .push_back(fmt::format(
            "The covariance could be factorised only with {:g} of its diagonal added, which acts "
            "as noise that the runs do not have.",
            summary.jitter));
  }
  if (status == TerminationStatus::converged_by_slsqp) {
    summary.notes.emplace_back(
        "This build of NLopt lacks L-BFGS, so SLSQP found the hyperparameters.");
  }
  if (status == TerminationStatus::iteration_limit || status == TerminationStatus::failed) {
    summary.notes.push_back(fmt::format(
        "The optimizer {} before it converged, so the hyperparameters are the best that it found.",
        status == TerminationStatus::failed ? "failed" : "reached its iteration limit"));
  }
  if (status == TerminationStatus::ep_iteration_limit) {
    summary.notes.emplace_back(
        "Expectation propagation reached its iteration limit before it converged.");
  }
  if (status == TerminationStatus::solver_unavailable) {
    summary.warnings.emplace_back(
        "NLopt refused to search, so the hyperparameters are only starting values. Install a "
        "complete build of NLopt.");
  }
}

}  // namespace

ModelSummary summarize_process(const Problem& problem, const ProcessParameters& estimate,
                               const ProcessComponent& best) {
  const ReplicationNoise replication_noise(problem);
  ModelSummary summary{
      .description = describe_structure(problem, estimate.components[0].structure),
      .level_correlations = summarize_level_correlations(problem, best.process().covariance()),
      .fidelity_links = summarize_fidelity_links(problem, best),
      .log_likelihood = estimate.log_likelihood,
      .jitter = best.process().jitter(),
      .sparse = best.process().blocks().size() > 1,
      .deterministic = estimate.noise.baseline.tail(1)[0] == 0};
  for (const ComponentParameters& component : estimate.components) {
    if (estimate.components.size() == 1) break;
    summary.structures.push_back(
        {describe_structure(problem, component.structure), component.weight});
  }
  report_hyperparameters(problem, best, summary.hyperparameters);
  if (problem.options.kind == ModelKind::nugget && problem.options.nugget != NuggetKind::modified) {
    summary.hyperparameters["nugget"] = estimate.run_variance.tail(1)[0] / problem.count.tail(1)[0];
  }
  add_notes(problem, replication_noise, summary);
  report_numerics(estimate.status, summary);
  return summary;
}

}  // namespace sonde::gp
