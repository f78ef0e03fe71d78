#include "sonde/model/data/problem.h"

#include <algorithm>
#include <cmath>

namespace sonde::gp {
namespace {

// Minimum scale of the log odds: a few Bernoulli trials per point underestimate their range.
constexpr double kLogOddsScale = 2;

}  // namespace

Problem::Problem(Space input_space, Dataset input_dataset, ModelOptions input_options,
                 bool output_factor, ObservationModel input_observation_model)
    : space(std::move(input_space)),
      dataset(std::move(input_dataset)),
      options(std::move(input_options)),
      has_output_factor(output_factor),
      observation_model(std::move(input_observation_model)),
      plan(make_fit_plan(space, dataset, options)),
      trend(space, options, get_locations(dataset), options.is_regression()) {
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.is_qualitative() && factor.levels.size() > 1) {
      level_factors.push_back(j);
      level_sets.push_back({static_cast<int>(factor.levels.size()), factor.ordered, factor.groups});
    } else if (!factor.is_qualitative() && factor.lower < factor.upper) {
      axis_factors.push_back(j);
    }
  }
  groups.resize(static_cast<std::size_t>(space.fidelity_count) * output_count());
  inputs = encode(get_locations(dataset));
  mean.resize(size());
  count.resize(size());
  for (Index i = 0; i < size(); ++i) {
    mean[i] = dataset.points[i].summary.mean;
    count[i] = dataset.points[i].summary.count;
    groups[get_group_index(inputs, i)].rows.push_back(i);
  }
  if (observation_model.exposure.size() > 0) count = observation_model.exposure;
  scale_groups();
}

void Problem::scale_groups() {
  for (Group& group : groups) {
    if (group.rows.empty()) continue;
    const Vector means = take_rows(mean, group.rows);
    const auto point_count = static_cast<double>(means.size());
    group.center = means[0] + (means.array() - means[0]).mean();
    // The scale includes the noise variance, since a few means can coincide by chance.
    double noise = 0;
    for (const Index i : group.rows) {
      const ReplicationSummary& runs = dataset.points[i].summary;
      if (runs.variance > 0) noise += runs.variance * (runs.count / count[i]) / point_count;
    }
    group.scale = std::sqrt((means.array() - group.center).square().mean() + noise / point_count);
    if (observation_model.scale == WorkingScale::log_odds)
      group.scale = std::max(group.scale, kLogOddsScale);
    if (!(group.scale > 0)) group.scale = group.center != 0 ? std::abs(group.center) : 1;
  }
  // A fidelity with fewer than 3 points inherits the scale of an adjacent fidelity.
  const auto inherit_scale = [&](std::size_t target, std::size_t from) {
    if (groups[target].rows.size() >= 3 || groups[from].rows.size() <= groups[target].rows.size()) {
      return;
    }
    if (groups[target].rows.empty()) groups[target].center = groups[from].center;
    groups[target].scale = groups[from].scale;
  };
  const std::size_t stride = output_count();
  for (std::size_t g = groups.size() - 1; g >= stride; --g) inherit_scale(g - stride, g);
  for (std::size_t g = stride; g < groups.size(); ++g) {
    if (groups[g].rows.empty())
      groups[g] = {{}, groups[g - stride].center, groups[g - stride].scale};
    inherit_scale(g, g - stride);
  }
}

int Problem::get_group_index(const Inputs& points, Index row) const {
  const int output = has_output_factor ? points.levels(row, points.levels.cols() - 1) : 0;
  return points.fidelity[row] * output_count() + output;
}

Inputs Problem::encode(std::span<const Location> locations) const {
  const auto rows = static_cast<Index>(locations.size());
  Inputs points{Matrix(rows, static_cast<Index>(axis_factors.size())),
                Eigen::MatrixXi(rows, static_cast<Index>(level_factors.size())),
                Eigen::VectorXi(rows),
                Matrix::Zero(rows, trend.size() * static_cast<Index>(groups.size()))};
  const Matrix basis = trend.evaluate(locations);
  for (Index i = 0; i < rows; ++i) {
    const Point& point = locations[i].point;
    for (Index j = 0; j < points.numeric.cols(); ++j) {
      points.numeric(i, j) = space.factors[axis_factors[j]].to_unit(point[axis_factors[j]]);
    }
    for (Index j = 0; j < points.levels.cols(); ++j) {
      points.levels(i, j) = static_cast<int>(point[level_factors[j]]);
    }
    points.fidelity[i] = locations[i].fidelity;
    points.trend.row(i).segment(get_group_index(points, i) * trend.size(), trend.size()) =
        basis.row(i);
  }
  return points;
}

std::vector<Rows> Problem::make_search_subsets() const {
  return make_likelihood_subsets(inputs, plan.max_search_points);
}

std::vector<Rows> Problem::make_final_subsets() const {
  return make_likelihood_subsets(inputs, plan.max_refinement_points);
}

}  // namespace sonde::gp
