#include "sonde/model/fit/linked_data.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "sonde/model/fit/structure.h"

namespace sonde::gp {
namespace {

// Runs that are all 0 only bound the level from above, so their pseudo-observation precision must
// be very small.
constexpr double kMinSitePrecision = 1e-4;

// The response nearest to `value` that lies a standard error inside the link's bounds.
double clamp_to_link_range(const Link& link, double value, double sd) {
  if (std::isinf(link.function->lower_bound)) return value;
  constexpr double kMaxMargin = 0.4;  // In units of the link's size.
  const double margin = std::min(sd / std::abs(link.size), kMaxMargin);
  return link.anchor + link.size * std::max((value - link.anchor) / link.size, margin);
}

bool is_on_plateau(const Link& link, double value, double sd) {
  return link.function == &kSoftplus &&
         (value - link.anchor) / link.size < 2 * sd / std::abs(link.size);
}

std::optional<Link> make_link(const Problem& problem, const Group& group, const MeanNoise& noise,
                              const LinkForm& form) {
  constexpr std::size_t kMinPoints = 4;
  if (form.fit == nullptr) return Link{form.function, group.center, group.scale};
  if (group.rows.size() < kMinPoints) return std::nullopt;
  PointMeans means{take_rows(noise.mean, group.rows),
                   take_rows(noise.variance, group.rows).cwiseSqrt(),
                   take_rows(noise.fitted, group.rows)};
  for (const Index i : group.rows) means.runs.push_back(problem.dataset.points[i].summary);
  means.detects_plateau = problem.plan.uses(OptionalPart::plateau_detection);
  std::optional<Link> link = fit_link(form, means);
  if (!link) return std::nullopt;
  Vector field(means.mean.size());
  for (Index i = 0; i < field.size(); ++i) {
    field[i] = link->inverse(clamp_to_link_range(*link, means.mean[i], means.sd[i]));
  }
  link->shift = field.mean();
  link->scale = std::sqrt((field.array() - link->shift).square().mean());
  return link->scale > 0 ? link : std::nullopt;
}

// Textbook models use a flat prior if the basis has full rank; otherwise the prior is wide and
// normal.
Vector compute_trend_precision(const Problem& problem) {
  const bool flat = is_textbook(problem.options);
  constexpr double kWidePriorPrecision = 1.0 / 4;
  const Index terms = problem.trend.size();
  Vector precision = Vector::Constant(problem.inputs.trend.cols(), kWidePriorPrecision);
  for (std::size_t g = 0; flat && g < problem.groups.size(); ++g) {
    const Rows& design_points = problem.groups[g].rows;
    if (design_points.empty()) continue;
    const Index first = static_cast<Index>(g) * terms;
    const Matrix basis =
        take_rows(Matrix(problem.inputs.trend.middleCols(first, terms)), design_points);
    precision.segment(first, has_full_rank(basis) ? terms : 1).setZero();
  }
  return precision;
}

void add_shared_noise(const Matrix& factor, Observations& data) {
  const Index column_count = factor.cols() + data.inputs.trend.cols();
  data.shared_noise_rank = factor.cols();
  data.inputs.trend = (Matrix(data.size(), column_count) << factor, data.inputs.trend).finished();
  data.trend_precision =
      (Vector(column_count) << Vector::Ones(factor.cols()), data.trend_precision).finished();
}

}  // namespace

std::vector<Link> fit_links(const Problem& problem, const MeanNoise& noise, LinkIndex link) {
  std::vector<Link> links;
  for (const Group& group : problem.groups) {
    const std::optional<Link> fitted_link =
        make_link(problem, group, noise, get_link_forms()[link]);
    if (!fitted_link) return {};
    links.push_back(*fitted_link);
  }
  return links;
}

LinkedData make_identity_linked_data(const Problem& problem, const MeanNoise& noise) {
  std::optional<LinkedData> data =
      make_linked_data(problem, noise, fit_links(problem, noise, kIdentity));
  if (!data) throw NumericalError("the data are not finite");
  return std::move(*data);
}

std::optional<LinkedData> make_linked_data(const Problem& problem, const MeanNoise& noise,
                                           std::vector<Link> links) {
  if (links.size() != problem.groups.size()) return std::nullopt;
  LinkedData data{std::move(links)};
  // Maximum relative change of the link's derivative over one standard error at which linearization
  // replaces EP. EP assumes independent noise, so correlated noise is always linearized.
  const bool correlated = noise.is_correlated();
  const double linearity_tolerance = correlated ? 0.3 : 0.02;

  const Index size = problem.size();
  Observations& observed =
      data.observations = {problem.inputs, Vector(size), Vector(size),
                           compute_trend_precision(problem), noise.correlation};
  Vector& offset = data.likelihood.exact_offset = Vector::Constant(size, kNaN);
  std::vector<int> groups(size);
  Matrix shared_factor = noise.shared_factor;
  for (Index i = 0; i < size; ++i) {
    groups[i] = problem.get_group_index(problem.inputs, i);
    const Link& link = data.links[groups[i]];
    const double sd = std::sqrt(noise.variance[i]);
    const double field = link.inverse(clamp_to_link_range(link, noise.mean[i], sd));
    const double derivative = link.derivative(field);
    observed.value[i] = field;
    observed.noise[i] = square(sd / derivative);
    if (shared_factor.size() > 0) {
      shared_factor.row(i) /= derivative;
      observed.noise[i] -= shared_factor.row(i).squaredNorm();
    }
    // A point on a plateau only bounds the latent value.
    if (is_on_plateau(link, noise.mean[i], sd)) observed.noise[i] += 1;
    const double nonlinearity =
        std::max(std::abs(link.derivative(field + sd / derivative) / derivative - 1),
                 std::abs(link.derivative(field - sd / derivative) / derivative - 1));
    if (nonlinearity < linearity_tolerance && std::isfinite(link.inverse(noise.mean[i]))) {
      offset[i] = -std::log(std::abs(derivative));
    } else if (correlated || !std::isfinite(field)) {
      return std::nullopt;
    }
  }
  if (shared_factor.size() > 0) add_shared_noise(shared_factor, observed);
  if (problem.observation_model.log_likelihood) {
    offset = Vector();
    data.likelihood.min_precision = kMinSitePrecision;
    data.likelihood.log_density =
        [links = data.links, groups, log_likelihood = problem.observation_model.log_likelihood,
         dispersion = Vector(noise.variance.cwiseProduct(problem.count))](Index i, double field) {
          return log_likelihood(i, links[groups[i]].response(field), dispersion[i]);
        };
    return data;
  }
  if (!offset.array().isNaN().any()) return data;
  const Vector log_normalizer = -0.5 * (2 * std::numbers::pi * noise.variance.array()).log();
  data.likelihood.log_density = [links = data.links, groups, mean = noise.mean,
                                 variance = noise.variance, log_normalizer](Index i, double field) {
    return log_normalizer[i] -
           0.5 * square(mean[i] - links[groups[i]].response(field)) / variance[i];
  };
  return data;
}

}  // namespace sonde::gp
