// The local and the compressed model of the search for an optimum.
#include "sonde/optimize/local_model.h"

#include "sonde/model/fit/fit.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/optimize/compressed_model.h"
#include "sonde/optimize/neighbourhood.h"
#include "sonde/space/design.h"
#include "sonde/space/region.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

Dataset simulate_dataset(const Space& space, const std::vector<Point>& points, int replications,
                         const std::function<double(const Point&)>& simulate) {
  std::vector<Run> runs;
  for (const Point& point : points) {
    for (int number = 1; number <= replications; ++number) {
      runs.push_back(
          {.point = point, .replication = number, .result = {RunStatus::ok, {{simulate(point)}}}});
    }
  }
  return make_dataset(space, runs, 0);
}

TEST_CASE("The logit scale is symmetric, logarithmic near the ends, and invertible") {
  const Factor factor{.name = "x", .lower = 2, .upper = 102};
  CHECK(to_logit_scale(factor, 52) == Approx(0).margin(1e-12));
  CHECK(to_logit_scale(factor, 2) == Approx(std::log(1.0 / 101)));
  CHECK(to_logit_scale(factor, 12) == Approx(-to_logit_scale(factor, 92)));
  for (const double value : {2.0, 2.5, 40.0, 102.0})
    CHECK(from_logit_scale(factor, to_logit_scale(factor, value)) == Approx(value));
}

TEST_CASE("The local model resolves a shallow bowl that is surrounded by rough high losses") {
  const Space space{.factors = std::vector<Factor>(6, {.lower = 0, .upper = 1})};
  const Space box{.factors = std::vector<Factor>(6, {.lower = 0.2, .upper = 0.4})};
  const auto response = [](const Point& point) {
    double sum = 0;
    for (const double x : point)
      sum += 10 * square(x - 0.3) + (x > 0.5 ? 30 + 20 * std::sin(40 * x) : 0);
    return sum;
  };
  constexpr int kSeeds = 4;
  constexpr int kChecks = 100;
  const std::vector<Location> checks = make_locations(draw_uniform_points(box, kChecks, 0), 0);
  double coverage = 0;
  double local_mse = 0;
  double global_mse = 0;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    Random random(seed);
    std::vector<Point> design = draw_uniform_points(space, 60, seed);
    std::ranges::copy(draw_uniform_points(box, 60, seed + kSeeds), std::back_inserter(design));
    const ModelPtr global = fit_model(
        space,
        simulate_dataset(space, design, 3,
                         [&](const Point& x) { return response(x) + 0.05 * random.normal(); }),
        {});
    const ModelPtr local =
        fit_local_model(space, global, global->compute_loo(), Point(6, 0.3), box, {});
    REQUIRE(local);
    const auto posterior = local->compute_posterior(checks);
    const Eigen::MatrixXd covariance = posterior->compute_covariance({0, kChecks}, {0, kChecks});
    CHECK(covariance.isApprox(covariance.transpose(), 1e-6));
    const std::vector<double> global_means = global->predict_mean(checks);
    for (int i = 0; i < kChecks; ++i) {
      const Prediction& prediction = posterior->get_marginals()[i];
      const double expected = response(checks[i].point);
      REQUIRE(covariance(i, i) == Approx(prediction.variance).epsilon(1e-5));
      coverage += prediction.covers(expected) ? 1.0 / (kChecks * kSeeds) : 0;
      local_mse += square(prediction.mean - expected) / (kChecks * kSeeds);
      global_mse += square(global_means[i] - expected) / (kChecks * kSeeds);
    }
  }
  // The response has a standard deviation of 0.073 over the box.
  CHECK(std::sqrt(local_mse) < 0.035);
  CHECK(std::sqrt(local_mse) < 0.7 * std::sqrt(global_mse));
  CHECK(coverage > 0.9);
}

TEST_CASE("Only high losses are compressed, and a failed fit of them is no error") {
  const double sign = GENERATE(1.0, -1.0);
  const Space space = parse_study_config(kLine).space;
  const std::vector<Point> design = make_grid_points(space, 41);
  const std::vector<Location> region = make_locations(design, 0);
  Random random(3);
  const auto fit_with_steepness = [&](double steepness) {
    return fit_model(space,
                     simulate_dataset(space, design, 20,
                                      [&](const Point& x) {
                                        const double rare_loss = random.uniform() < 0.05 ? 4 : 0;
                                        return sign *
                                               (square(x[0] - 0.3) +
                                                steepness * square(std::max(x[0] - 0.6, 0.0)) +
                                                rare_loss + 0.1 * random.normal());
                                      }),
                     {});
  };
  const auto compress = [&](const ModelPtr& global, const ModelOptions& options) {
    return fit_compressed_model(space, options, *global, region, global->predict(region)[12], sign);
  };
  CHECK_FALSE(compress(fit_with_steepness(1), {}));

  const ModelPtr global = fit_with_steepness(10'000);
  const CompressedModel compressed = compress(global, {}).value();
  const std::vector<DesignPoint>& points = compressed.model->dataset().points;
  for (std::size_t i = 0; i <= 20; ++i)
    CHECK(points[i].summary.mean == Approx(global->dataset().points[i].summary.mean));
  CHECK(sign * points.back().summary.mean > sign * compressed.compression_threshold);
  CHECK(sign * points.back().summary.mean < 1600 / 50.0);

  const ModelOptions invalid{.fixed = {.lengthscales = {{"missing", 1}}}};
  REQUIRE_THROWS(fit_model(space, global->dataset(), invalid));
  CHECK_FALSE(compress(global, invalid));
}

}  // namespace
}  // namespace sonde::test
