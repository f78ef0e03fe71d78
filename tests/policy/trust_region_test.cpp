// The auxiliary models of the search, and the expected regret of its answer.
#include "sonde/optimize/trust_region.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/optimize/optimum_uncertainty.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

/// Minimal at x = 0.2, and thousands of noise standard deviations higher at x = 1.
Snapshot run_steep_study(const std::string& model) {
  return run_test_study(
      kLine + model +
          "design: {criterion: none, pilot: {points: 30, replications: 2}}\nbudget: {runs: 60}\n",
      [](const Run& run, Random& random) {
        const double z = 10 * (run.point[0] - 0.2);
        return std::vector{std::exp(z) - z + 0.1 * random.normal()};
      });
}

TEST_CASE("Auxiliary models never replace a model that the study specifies") {
  const std::string keys = GENERATE("", "levels: shared", "estimation: least_squares",
                                    "lengthscales: stepwise", "kernel: matern32", "trend: linear");
  CAPTURE(keys);
  const Snapshot study = run_steep_study("model: {" + keys + "}\n");
  const TrustRegion trust_region =
      find_trust_region(study.make_context(), {}, {study.config.space, {}},
                        {.loo_selection = false})
          .value();
  CHECK((trust_region.global_models[0] != study.models[0]) == keys.empty());
  CHECK((trust_region.local_models[0] != study.models[0]) == keys.empty());
}

TEST_CASE("The order statistics of exact losses estimate the regret without bias") {
  const std::size_t dimension = GENERATE(1, 3, 10);
  Random random(1);
  double regret = 0;
  double estimate = 0;
  for (int trial = 0; trial < 400; ++trial) {
    // The maximum norm of a uniform point, whose minimum is 0.
    std::vector<double> losses(100);
    for (double& loss : losses)
      loss = std::pow(random.uniform(), 1.0 / static_cast<double>(dimension));
    std::ranges::sort(losses);
    regret += losses[0];
    estimate += estimate_regret_from_order_statistics(losses, dimension);
  }
  CHECK(estimate == Approx(regret).epsilon(0.15));
}

TEST_CASE("At a discontinuity, the expected regret has the magnitude of the true regret") {
  const int factor_count = GENERATE(3, 8);
  // Stock has a cost, and each whole unit up to 3 sells: the infimum is 0, at x = 3.
  const auto cost = [](const Point& x) {
    double sum = 0;
    for (const double stock : x) sum += 5 * stock - 9 * std::min(std::floor(stock), 3.0) + 12;
    return sum;
  };
  std::string yaml = "factors:\n";
  for (int j = 0; j < factor_count; ++j) yaml += fmt::format("  x{}: {{range: [2.2, 6]}}\n", j);
  const Snapshot study = run_test_study(
      yaml + fmt::format("outputs: [y]\ngoal: {{minimize: y}}\nbudget: {{runs: {}}}\n",
                         55 * factor_count),
      [&](const Run& run, Random&) { return std::vector{cost(run.point)}; });
  const Optimum optimum = find_optimum(study.make_context(), {});
  CAPTURE(optimum.point);
  CHECK(optimum.expected_regret < 10 * cost(optimum.point));
  CHECK(optimum.expected_regret > cost(optimum.point) / 10);
}

}  // namespace
}  // namespace sonde::test
