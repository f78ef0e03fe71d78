#include "sonde/policy/acquisition/resampling.h"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <functional>

#include "sonde/base/error.h"
#include "sonde/base/parallel.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/space/distance.h"
#include "sonde/stats/random.h"

namespace sonde {
namespace {

/// The predicted means of each refit; empty for one whose data are invalid for the model.
using Refits = std::vector<std::vector<double>>;

Refits refit_and_predict(const FittedModel& model, std::span<const Location> locations,
                         std::size_t count,
                         const std::function<Dataset(std::size_t)>& make_sample) {
  constexpr std::size_t kMaxValues = 100'000'000;
  if (count * locations.size() > kMaxValues) {
    throw InputError(fmt::format("{} resamples at {} points are too many; the limit is {} values",
                                 count, locations.size(), kMaxValues));
  }
  Refits refits(count);
  parallel_for(count, [&](std::size_t b) {
    try {
      refits[b] = refit_model(model, make_sample(b))->predict_mean(locations);
    } catch (const InputError&) {
      refits[b].clear();  // Such as a resampled mean of zero under a logarithm.
    }
  });
  if (std::count(refits.begin(), refits.end(), std::vector<double>()) + 2 > std::ssize(refits)) {
    throw InputError("the model could not be fitted to the resampled data");
  }
  return refits;
}

// For each location, the sum of squares about the refits' mean, times scale(number of refits).
std::vector<double> compute_resampling_variances(Refits refits, double (*scale)(double)) {
  std::erase(refits, std::vector<double>());
  const auto count = static_cast<double>(refits.size());
  std::vector<double> variances(refits.front().size(), 0.0);
  for (std::size_t i = 0; i < variances.size(); ++i) {
    double mean = 0;
    for (const std::vector<double>& refit : refits) mean += refit[i] / count;
    for (const std::vector<double>& refit : refits) variances[i] += square(refit[i] - mean);
    variances[i] *= scale(count);
  }
  return variances;
}

// Under common random numbers every design point reads one stream of replication numbers, and takes
// those that it has: each still gets an ordinary resample, and design points with equal
// replications get the same one.
std::vector<Replicate> resample_runs(const DesignPoint& design_point, int highest_shared,
                                     Random& random) {
  const std::vector<Replicate>& runs = design_point.replicates;
  std::vector<Replicate> drawn;
  while (drawn.size() < runs.size()) {
    auto run = runs.begin();
    if (highest_shared == 0) {
      run += static_cast<std::ptrdiff_t>(random.uniform_index(runs.size()));
    } else {
      const int number = 1 + static_cast<int>(random.uniform_index(highest_shared));
      run = std::partition_point(run, runs.end(),
                                 [&](const Replicate& r) { return r.number < number; });
      if (run == runs.end() || run->number != number) continue;
    }
    drawn.push_back(*run);
    drawn.back().number = static_cast<int>(drawn.size());
  }
  return drawn;
}

std::vector<double> compute_bootstrap_variances(const FittedModel& model,
                                                std::span<const Location> locations,
                                                const VarianceOptions& options) {
  const Dataset& sample = model.dataset();
  const auto varies = [](const DesignPoint& design_point) {
    return design_point.summary.variance > 0;
  };
  if (std::none_of(sample.points.begin(), sample.points.end(), varies)) {
    throw InputError(
        "the bootstrap resamples each point's runs, and no point has runs that differ; use "
        "parametric_bootstrap or jackknife");
  }
  int highest_shared = 0;
  for (const DesignPoint& design_point : sample.points) {
    if (!sample.common_random_numbers) break;
    highest_shared = std::max(highest_shared, design_point.replicates.back().number);
  }
  const std::vector<Prediction> at_design_points = model.predict(get_locations(sample));
  const auto resample = [&](std::size_t b) {
    Dataset drawn{.common_random_numbers = sample.common_random_numbers, .domain = sample.domain};
    const std::uint64_t seed = derive_seed(options.seed, b);
    Random point_random(seed);
    for (std::size_t i = 0; i < sample.points.size(); ++i) {
      const DesignPoint& design_point = sample.points[i];
      std::optional<Random> shared;
      if (highest_shared > 0) shared.emplace(derive_seed(seed, 1));
      std::vector<Replicate> runs =
          resample_runs(design_point, highest_shared, shared ? *shared : point_random);
      // A single run cannot be resampled, so noise is drawn from the model.
      if (runs.size() == 1) {
        runs[0].value +=
            runs[0].weight * std::sqrt(at_design_points[i].noise_variance) * point_random.normal();
      }
      DesignPoint resampled = make_design_point(design_point.location, std::move(runs));
      if (!std::isfinite(resampled.summary.mean)) resampled = design_point;
      drawn.points.push_back(std::move(resampled));
    }
    return drawn;
  };
  return compute_resampling_variances(
      refit_and_predict(model, locations, options.resamples, resample),
      [](double count) { return 1 / (count - 1); });
}

// Dropping a corner would make the refit extrapolate, and a fidelity must keep some points.
std::vector<std::size_t> find_droppable_design_points(const Space& space, const Dataset& sample,
                                                      bool keep_corners) {
  Point lowest(space.size(), kInfinity);
  Point highest(space.size(), -kInfinity);
  std::vector<int> design_points_at(space.fidelity_count, 0);
  for (const DesignPoint& design_point : sample.points) {
    ++design_points_at[design_point.location.fidelity];
    for (std::size_t j = 0; j < space.size(); ++j) {
      lowest[j] = std::min(lowest[j], design_point.location.point[j]);
      highest[j] = std::max(highest[j], design_point.location.point[j]);
    }
  }
  const bool has_corners =
      std::any_of(space.factors.begin(), space.factors.end(),
                  [](const Factor& f) { return !f.is_qualitative() && f.value_count() > 2; });
  std::vector<std::size_t> droppable;
  for (std::size_t i = 0; i < sample.points.size(); ++i) {
    const Location& location = sample.points[i].location;
    bool corner = keep_corners && has_corners;
    for (std::size_t j = 0; j < space.size(); ++j) {
      const double value = location.point[j];
      if (!space.factors[j].is_qualitative() && value != lowest[j] && value != highest[j])
        corner = false;
    }
    if (!corner && design_points_at[location.fidelity] > 2) droppable.push_back(i);
  }
  return droppable;
}

std::vector<double> compute_jackknife_variances(const Space& space, const FittedModel& model,
                                                std::span<const Location> locations,
                                                const VarianceOptions& options) {
  const Dataset& sample = model.dataset();
  const std::vector<std::size_t> droppable =
      find_droppable_design_points(space, sample, options.kind == VarianceKind::jackknife);
  if (droppable.size() < 2) {
    throw InputError("the jackknife needs two points or more that are not corners of the design");
  }
  // Past `resamples` points, they are dropped in groups.
  const std::size_t groups = std::min<std::size_t>(droppable.size(), options.resamples);
  const auto without = [&](std::size_t group) {
    std::vector<bool> dropped(sample.points.size(), false);
    for (std::size_t k = group; k < droppable.size(); k += groups) dropped[droppable[k]] = true;
    Dataset rest{.common_random_numbers = sample.common_random_numbers, .domain = sample.domain};
    for (std::size_t i = 0; i < sample.points.size(); ++i) {
      if (!dropped[i]) rest.points.push_back(sample.points[i]);
    }
    return rest;
  };
  return compute_resampling_variances(refit_and_predict(model, locations, groups, without),
                                      [](double count) { return (count - 1) / count; });
}

Eigen::MatrixXd factor_with_jitter(const Eigen::MatrixXd& covariance) {
  for (int exponent = -12; exponent < 0; ++exponent) {
    Eigen::MatrixXd jittered = covariance;
    jittered.diagonal() *= 1 + std::pow(10.0, exponent);
    const Eigen::LLT<Eigen::MatrixXd> factor(jittered);
    if (factor.info() == Eigen::Success) return factor.matrixL();
  }
  throw InputError("the fitted field has no variance to draw from");
}

// The field is drawn at the design points. Given that draw it is normal at any other location, so
// the squared gap to the refit's prediction is averaged exactly, and need not be drawn.
std::vector<double> compute_parametric_bootstrap_variances(const FittedModel& model,
                                                           std::span<const Location> locations,
                                                           const VarianceOptions& options) {
  constexpr std::size_t kMaxDesignPoints = 2000;
  constexpr std::size_t kChunk = 512;
  const Dataset& sample = model.dataset();
  if (sample.points.size() > kMaxDesignPoints) {
    throw InputError(
        fmt::format("the parametric bootstrap takes at most {} points", kMaxDesignPoints));
  }
  const std::vector<Location> design_points = get_locations(sample);
  const Eigen::Index count = std::ssize(design_points);
  const GaussianPrior field = model.compute_prior(design_points);
  const Eigen::MatrixXd root = factor_with_jitter(field.covariance);
  Eigen::MatrixXd normals(count, options.resamples);
  Random random(options.seed);
  for (double& normal : normals.reshaped()) normal = random.normal();
  Eigen::MatrixXd truths = (root * normals).colwise() + field.mean;
  if (field.log_link) truths = truths.array().exp();

  const std::vector<Prediction> at_design_points = model.predict(design_points);
  const double noisy = model.summary().deterministic ? 0 : 1;
  const Refits refits = refit_and_predict(model, locations, options.resamples, [&](std::size_t b) {
    Random noise(derive_seed(options.seed, b + 1));
    Dataset drawn;
    for (Eigen::Index i = 0; i < count; ++i) {
      std::vector<Replicate> runs = sample.points[i].replicates;
      for (Replicate& run : runs) {
        run.value =
            truths(i, b) + noisy * std::sqrt(at_design_points[i].noise_variance) * noise.normal();
        run.weight = 1;
      }
      drawn.points.push_back(make_design_point(design_points[i], std::move(runs)));
    }
    return drawn;
  });

  std::vector<double> variances;
  for (std::size_t start = 0; start < locations.size(); start += kChunk) {
    const auto chunk = locations.subspan(start, std::min(kChunk, locations.size() - start));
    std::vector<Location> joint = design_points;
    joint.insert(joint.end(), chunk.begin(), chunk.end());
    const GaussianPrior joint_field = model.compute_prior(joint);
    const Eigen::MatrixXd loadings = root.triangularView<Eigen::Lower>().solve(
        joint_field.covariance.topRightCorner(count, std::ssize(chunk)));
    const Eigen::MatrixXd shifts = loadings.transpose() * normals;
    for (Eigen::Index i = 0; i < std::ssize(chunk); ++i) {
      const Eigen::Index index = count + i;
      const double rest =
          std::max(0.0, joint_field.covariance(index, index) - loadings.col(i).squaredNorm());
      double sum = 0;
      double used = 0;
      for (Eigen::Index b = 0; b < options.resamples; ++b) {
        if (refits[b].empty()) continue;
        const double centre = joint_field.mean[index] + shifts(i, b);
        const double mean = joint_field.log_link ? std::exp(centre + rest / 2) : centre;
        sum += square(refits[b][start + i] - mean) +
               (joint_field.log_link ? square(mean) * std::expm1(rest) : rest);
        ++used;
      }
      variances.push_back(sum / used);
    }
  }
  return variances;
}

// Weighs the nearest design point on each side along each factor by its inverse distance, which in
// one factor is linear interpolation.
std::vector<double> interpolate_variances(const Space& space, const FittedModel& model,
                                          std::span<const Location> locations) {
  const std::vector<DesignPoint>& design_points = model.dataset().points;
  const std::vector<Prediction> at_design_points = model.predict(get_locations(model.dataset()));
  UnitPoints units(space);
  for (const DesignPoint& design_point : design_points) units.add(design_point.location.point);

  std::vector<double> variances(locations.size());
  parallel_for(locations.size(), [&](std::size_t index) {
    const Location& location = locations[index];
    const UnitPoints query(space, {&location.point, 1});
    std::vector<std::pair<double, std::size_t>> nearest(2 * space.size(), {kInfinity, 0});
    for (std::size_t i = 0; i < design_points.size(); ++i) {
      // Other levels and fidelities are used only where there is no design point of the same ones.
      double squared = design_points[i].location.fidelity == location.fidelity ? 0 : 1e12;
      for (std::size_t j = 0; j < space.size(); ++j) {
        squared += query.get_squared_difference(0, units, i, j) *
                   (space.factors[j].is_qualitative() ? 1e12 : 1);
      }
      for (std::size_t j = 0; j < space.size(); ++j) {
        auto& side =
            nearest[2 * j + (design_points[i].location.point[j] > location.point[j] ? 1 : 0)];
        side = std::min(side, {squared, i});
      }
    }
    std::sort(nearest.begin(), nearest.end());
    nearest.erase(std::unique(nearest.begin(), nearest.end()), nearest.end());
    double total = 0;
    for (const auto& [squared, i] : nearest) {
      const ReplicationSummary& summary = design_points[i].summary;
      const double weight = 1 / (std::sqrt(squared) + 1e-30);
      const double run =
          summary.variance_dof > 0 ? summary.variance : at_design_points[i].noise_variance;
      variances[index] += weight * run / summary.count;
      total += weight;
    }
    variances[index] /= total;
  });
  return variances;
}

}  // namespace

std::vector<Prediction> predict_with_variance(const Space& space, const FittedModel& model,
                                              std::span<const Location> locations,
                                              const VarianceOptions& options) {
  if (locations.empty()) return {};
  if (options.resamples < 2) throw InputError("a variance needs 2 resamples or more");
  const FittedModel& scaled = model.scaled();
  // Resampling estimates the variance of a mean, not of other statistics.
  if (model.statistic().kind != Statistic::Kind::mean) return model.predict(locations);
  std::vector<double> variances;
  switch (options.kind) {
    case VarianceKind::plugin:
      break;
    case VarianceKind::bootstrap:
      variances = compute_bootstrap_variances(scaled, locations, options);
      break;
    case VarianceKind::parametric_bootstrap:
      variances = compute_parametric_bootstrap_variances(scaled, locations, options);
      break;
    case VarianceKind::jackknife:
    case VarianceKind::jackknife_all:
      variances = compute_jackknife_variances(space, scaled, locations, options);
      break;
    case VarianceKind::interpolated:
      variances = interpolate_variances(space, scaled, locations);
      break;
  }
  std::vector<Prediction> predictions = model.predict(locations);
  for (std::size_t i = 0; i < variances.size(); ++i) {
    predictions[i].variance = variances[i];
    predictions[i].lower_margin = predictions[i].upper_margin = kNaN;
  }
  return predictions;
}

}  // namespace sonde
