// Each fast path of prediction, against the plain formula.
#include <algorithm>

#include "fixtures.h"
#include "sonde/base/parallel.h"
#include "sonde/model/fit/fit_plan.h"
#include "sonde/model/gp/kernel.h"
#include "sonde/model/gp/pivoted_cholesky.h"
#include "sonde/model/gp/vector_math.h"
#include "sonde/model/predict/mixture_reduction.h"

namespace sonde::gp {
namespace {

Dataset simulate_skewed_runs(const Space& space, int point_count, Random& random) {
  return simulate(make_random_design(space, point_count, random), 3, [&](const Location& x) {
    return (3 + std::sin(5 * x.point[0]) + x.point[0] * x.point[1]) *
           std::exp(0.1 * random.normal());
  });
}

}  // namespace

TEST_CASE("softplus matches log1p(exp(x)) within 4 ulp") {
  for (double size = 1e-9; size < 699; size *= 1.01) {
    for (const double x : {-size, size}) {
      REQUIRE(std::abs(softplus(x) / std::log1p(std::exp(x)) - 1) < 9e-16);
    }
  }
  CHECK(softplus(1e300) == 1e300);
  CHECK(softplus(-1e300) == 0);
  CHECK(std::isnan(softplus(kNaN)));
}

TEST_CASE("sum_weighted_offsets is the plain sum, for any length and alignment") {
  Random random(1);
  const Matrix data = draw_normals(41, 2, random);
  for (Index size = 0; size < data.rows(); ++size) {
    const Matrix part = data.middleRows(1, size);
    CHECK(sum_weighted_offsets(&data(1, 0), &data(1, 1), 0.5, size) ==
          Approx((part.col(0).array() * (part.col(1).array() - 0.5)).sum()).margin(1e-13));
  }
}

TEST_CASE("a weighted Matern axis is the formula's at any length-scale") {
  const double log_lengthscale = GENERATE(-7.0, -3.0, 0.0, 5.0);
  Random random(2);
  constexpr Index kPoints = 11;
  const Inputs inputs{draw_normals(kPoints, 1, random) / 2, Eigen::MatrixXi(kPoints, 0),
                      Eigen::VectorXi::Zero(kPoints), Matrix(kPoints, 0)};
  const auto model = std::make_shared<CovarianceModel>(
      CovarianceOptions{.kernel = KernelKind::matern52, .additive = true}, std::vector<LevelSet>(),
      1, inputs);
  Vector parameters = Vector::Zero(model->parameters.size());
  parameters[model->layers[0].axes[0].lengthscale] = log_lengthscale;
  const Covariance covariance(model, parameters);
  const EmbeddedPoints points = covariance.embed(inputs);
  const Matrix actual = covariance.compute_cross(points, points);
  for (Index k = 0; k < actual.size(); ++k) {
    const double gap = inputs.numeric(k % kPoints) - inputs.numeric(k / kPoints);
    const double a = std::sqrt(5.0) * std::abs(gap) / std::exp(log_lengthscale);
    REQUIRE(actual(k) == Approx((1 + (1 + a + a * a / 3) * std::exp(-a)) / 2).epsilon(1e-12));
  }
}

TEST_CASE("a pivoted Cholesky factor of several panels reproduces the matrix, at its rank") {
  const Index rank = GENERATE(64, 65, 150);
  Random random(3);
  const Matrix covariance = gram(draw_normals(rank, 150, random));
  const sonde::PivotedCholesky root(covariance);
  CHECK(root.factor.cols() == rank);
  CHECK((gram(root.factor.transpose()) - covariance).cwiseAbs().maxCoeff() < 1e-6);
}

TEST_CASE("the variance of a weighted sum is the quadratic form of the covariance") {
  const Space space = make_unit_cube(2);
  Random random(4);
  const ModelPtr model = fit_model(space, simulate_skewed_runs(space, 40, random),
                                   GENERATE(ModelOptions(), ModelOptions{.kind = ModelKind::ols},
                                            ModelOptions{.approximation = Approximation::sparse}));
  const PosteriorPtr posterior = model->compute_posterior(make_random_design(space, 30, random));
  const Vector weights = draw_normals(30, 1, random);
  CHECK(
      posterior->compute_sum_variance(weights) ==
      Approx(weights.dot(posterior->compute_covariance({0, 30}, {0, 30}) * weights)).epsilon(1e-7));
}

TEST_CASE("reduce_mixture merges equal components, and keeps those that differ") {
  Random random(5);
  const Matrix means = draw_normals(100, 2, random);
  const auto get_loo = [&](std::size_t component, Index point) {
    return Prediction{means(point, component / 2 % 2), 1, 1};
  };
  std::vector<double> weights{0.3, 0.25, 0.2, 0.15, 0.1};
  SECTION("with many points") {
    const Rows kept = reduce_mixture(weights, means.rows(), get_loo);
    REQUIRE(kept.size() == 2);
    CHECK(kept[0] == 0);
    CHECK(kept[1] / 2 == 1);
    CHECK(weights[0] == Approx(0.65));
    CHECK(weights[1] == Approx(0.35));
  }
  SECTION("with too few points to tell") {
    CHECK(reduce_mixture(weights, 5, get_loo).size() == 5);
    CHECK(weights[0] == 0.3);
  }
}

TEST_CASE("a reduced mixture predicts as the whole one does, with any number of threads") {
  const Space space = make_unit_cube(3);
  Random random(GENERATE(1, 2, 3));
  const Dataset dataset = simulate_skewed_runs(space, 80, random);
  const std::vector<Location> locations = make_random_design(space, 600, random);
  const auto predict = [&](const ModelOptions& options, int thread_count) {
    const int previous_count = get_thread_count();
    set_thread_count(thread_count);
    std::vector<Prediction> predictions = fit_model(space, dataset, options)->predict(locations);
    set_thread_count(previous_count);
    return predictions;
  };
  const std::vector whole = predict({.disabled_parts = {OptionalPart::mixture_reduction}}, 1);
  const std::vector reduced = predict({}, 1);
  double squared_error = 0;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    squared_error += square((reduced[i].mean - whole[i].mean) / whole[i].se()) +
                     square(reduced[i].se() / whole[i].se() - 1);
  }
  // The structures and the likelihoods are each reduced.
  CHECK(std::sqrt(squared_error / 600) < 2 * kReductionTolerance);
  CHECK(squared_error > 0);
  CHECK(std::ranges::equal(reduced, predict({}, 3), {}, &Prediction::variance,
                           &Prediction::variance));
}

}  // namespace sonde::gp
