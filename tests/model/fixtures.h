// Test spaces and datasets, and a dense reference implementation of kriging.
#pragma once

#include <Eigen/LU>
#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "sonde/model/fit/fit.h"
#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"
#include "support/catch.h"

namespace sonde::gp {

using Response = std::function<double(const Location&)>;

/// Factors x1, x2, ... on [0, 1], then if `levels` is positive a qualitative one, z.
inline Space make_unit_cube(int factors, int levels = 0) {
  Space space;
  for (int j = 1; j <= factors; ++j) space.factors.push_back({"x" + std::to_string(j)});
  if (levels > 0) space.factors.push_back({"z", FactorKind::qualitative});
  for (int level = 0; level < levels; ++level) {
    space.factors.back().levels.push_back("l" + std::to_string(level));
  }
  return space;
}

inline std::vector<Location> make_line_design(int count, int fidelity = 0) {
  std::vector<Location> locations(count);
  for (int i = 0; i < count; ++i) locations[i] = {{i / (count - 1.0)}, fidelity};
  return locations;
}

inline std::vector<Location> make_random_design(const Space& space, int count, Random& random,
                                                int fidelity = 0) {
  std::vector<Location> locations(count);
  std::vector<double> unit(space.size());
  for (Location& location : locations) {
    for (double& u : unit) u = random.uniform();
    location = {space.from_unit(unit), fidelity};
  }
  return locations;
}

inline Dataset simulate(const std::vector<Location>& design, int replications,
                        const Response& run) {
  Dataset dataset;
  for (const Location& location : design) {
    std::vector<Replicate> runs(replications);
    for (int r = 0; r < replications; ++r) runs[r] = {r + 1, run(location)};
    dataset.points.push_back(make_design_point(location, runs));
  }
  return dataset;
}

inline Response add_noise(const Response& mean, double sd, Random& random) {
  return [mean, sd, &random](const Location& location) {
    return mean(location) + sd * random.normal();
  };
}

struct Accuracy {
  double rmse = 0;
  double coverage = 0;
};

inline Accuracy measure_accuracy(const FittedModel& model,
                                 const std::vector<Location>& test_locations,
                                 const Response& truth) {
  Accuracy actual;
  const std::vector<Prediction> predicted = model.predict(test_locations);
  const auto count = static_cast<double>(test_locations.size());
  for (std::size_t i = 0; i < test_locations.size(); ++i) {
    REQUIRE(predicted[i].variance >= 0);
    const double squared = square(predicted[i].mean - truth(test_locations[i]));
    actual.rmse += squared / count;
    actual.coverage += (predicted[i].covers(truth(test_locations[i])) ? 1 : 0) / count;
  }
  actual.rmse = std::sqrt(actual.rmse);
  return actual;
}

/// Universal kriging by explicit inverses.
struct DenseKriging {
  using Kernel = std::function<double(const Location&, const Location&)>;
  using Basis = std::function<std::vector<double>(const Location&)>;

  /// `noise` is the covariance of the points' means; by default s^2 / n on the diagonal.
  DenseKriging(const Dataset& dataset, Kernel input_kernel, Basis input_basis,
               const Matrix& noise = {})
      : kernel(std::move(input_kernel)), basis(std::move(input_basis)) {
    const auto k = static_cast<Index>(dataset.points.size());
    Vector y(k);
    Matrix sigma(k, k);
    f.resize(k, static_cast<Index>(basis(dataset.points[0].location).size()));
    for (Index i = 0; i < k; ++i) {
      const DesignPoint& design_point = dataset.points[i];
      design.push_back(design_point.location);
      y[i] = design_point.summary.mean;
      f.row(i) = to_eigen(basis(design_point.location));
      for (Index j = 0; j < k; ++j)
        sigma(i, j) = kernel(design_point.location, dataset.points[j].location);
      if (noise.size() == 0)
        sigma(i, i) += design_point.summary.variance / design_point.summary.count;
    }
    if (noise.size() > 0) sigma += noise;
    inverse = sigma.inverse();
    a_inverse = (f.transpose() * inverse * f).inverse();
    beta = a_inverse * f.transpose() * inverse * y;
    alpha = inverse * (y - f * beta);
    log_likelihood = -0.5 * (static_cast<double>(k) * std::log(2 * std::numbers::pi) +
                             std::log(sigma.determinant()) + (y - f * beta).dot(alpha));
  }

  Vector covariances(const Location& location) const {
    Vector c(alpha.size());
    for (Index i = 0; i < c.size(); ++i) c[i] = kernel(location, design[i]);
    return c;
  }
  double mean(const Location& location) const {
    return to_eigen(basis(location)).dot(beta) + covariances(location).dot(alpha);
  }
  double covariance(const Location& a, const Location& b) const {
    const auto eta = [&](const Location& location) {
      return Vector(to_eigen(basis(location)) - f.transpose() * inverse * covariances(location));
    };
    return kernel(a, b) - covariances(a).dot(inverse * covariances(b)) +
           eta(a).dot(a_inverse * eta(b));
  }

  Kernel kernel;
  Basis basis;
  std::vector<Location> design;
  Matrix f, inverse, a_inverse;
  Vector beta, alpha;
  double log_likelihood = 0;
};

inline std::vector<double> constant_basis(const Location& /*location*/) { return {1}; }

inline void check_agreement(const FittedModel& model, const DenseKriging& dense,
                            const std::vector<Location>& location, double tolerance = 1e-6) {
  const std::vector<double> means = model.predict_mean(location);
  const auto posterior = model.compute_posterior(location);
  const Range results{0, static_cast<Index>(location.size())};
  const Matrix covariance = posterior->compute_covariance(results, results);
  for (std::size_t i = 0; i < location.size(); ++i) {
    const auto near = [&](double value) {
      return Approx(value).epsilon(tolerance).margin(tolerance);
    };
    CHECK(means[i] == near(dense.mean(location[i])));
    CHECK(posterior->get_marginals()[i].mean == near(means[i]));
    CHECK(posterior->get_marginals()[i].variance ==
          near(dense.covariance(location[i], location[i])));
    CHECK(covariance(i, 0) == near(dense.covariance(location[i], location[0])));
  }
}

}  // namespace sonde::gp
