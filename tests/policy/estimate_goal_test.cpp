// Studies with `goal: {estimate: NAME}`.
#include <numbers>

#include "sonde/model/propagation/propagator.h"
#include "sonde/stats/distributions.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

std::string make_estimate_study(const std::string& output, const std::string& rest) {
  return fmt::format(
      "factors: {{a: {0}, b: {0}}}\noutputs: {{y: {{}}, target: {{{1}}}}}\n"
      "goal: {{estimate: target}}\n{2}\n",
      "{distribution: normal, mean: 0, sd: 1}", output, rest);
}

Prediction propagate_target(const Snapshot& study) {
  return propagate(study.config.space, InputDistribution(study.config.space), *study.models.back());
}

TEST_CASE("A study stops at its relative width only after it has found all four branches") {
  const Snapshot study = run_test_study(
      make_estimate_study("probability: y < 0", "budget: {runs: 250}\nstop: {relative_width: 0.1}"),
      [](const Run& run, Random&) {
        const double sum = run.point[0] + run.point[1];
        const double gap = run.point[0] - run.point[1];
        return std::vector{std::min(3 + 0.1 * square(gap) - std::abs(sum) / std::numbers::sqrt2,
                                    6 / std::numbers::sqrt2 - std::abs(gap))};
      });
  CHECK(study.stopped == "precision");
  const Prediction estimate = propagate_target(study);
  CHECK(estimate.mean / 4.45733e-3 == Approx(1).epsilon(0.1));
  CHECK(estimate.upper() - estimate.lower() <= 0.2 * estimate.mean);
}

TEST_CASE("Runs go as far into the tails as a probability of 1e-7 needs") {
  const Snapshot study = run_test_study(
      make_estimate_study("probability: y > 100", "budget: {runs: 40}"),
      [](const Run& run, Random&) {
        return std::vector{100 * std::exp((0.6 * run.point[0] + 0.8 * run.point[1] - 5.2) / 3)};
      });
  CHECK(propagate_target(study).mean / normal_cdf(-5.2) == Approx(1).epsilon(0.1));
}

TEST_CASE("A series system of outputs in unlike units is estimated from their margins") {
  const Snapshot study = run_test_study(
      "factors: {a: {distribution: normal, mean: 0, sd: 1}, b: {distribution: normal, mean: 0, sd: "
      "1}}\n"
      "outputs: {stress: {}, gap: {}, fails: {probability: stress > 3.5e8 or gap < -0.0036}}\n"
      "goal: {estimate: fails}\nbudget: {runs: 80}\n",
      [](const Run& run, Random&) {
        return std::vector{1e8 * run.point[0], 1e-3 * run.point[1]};
      });
  CHECK(propagate_target(study).mean / (normal_cdf(-3.5) + normal_cdf(-3.6)) ==
        Approx(1).epsilon(0.1));
}

TEST_CASE("A study never stops on a probability of zero") {
  const Snapshot study = run_test_study(
      make_estimate_study("probability: y < 0", "budget: {runs: 45}\nstop: {relative_width: 0.9}"),
      [](const Run& run, Random&) { return std::vector{3 + std::tanh(run.point[0])}; });
  CHECK(study.stopped == "budget");
  CHECK(propagate_target(study).upper() > 0);
}

TEST_CASE("Runs for a quantile or a tail mean go to its tail") {
  const std::string statistic = GENERATE("quantile", "tail_mean");
  const Snapshot study =
      run_test_study(make_estimate_study(statistic + ": 0.95, of: y", "budget: {runs: 120}"),
                     [](const Run& run, Random& random) {
                       return std::vector{run.point[0] + 0.2 * random.normal()};
                     });
  // Sampling the inputs would put a sixth of the runs there.
  CHECK(compute_late_fraction(study, [](const Run& run) { return run.point[0] > 1; }) > 0.6);
  const double score = normal_quantile(0.95);
  const double exact =
      std::hypot(1, 0.2) * (statistic == "quantile" ? score : normal_pdf(score) / 0.05);
  CHECK(propagate_target(study).mean == Approx(exact).margin(0.1));
}

TEST_CASE("An estimate needs a start, and a relative width needs an estimate") {
  CHECK_THROWS_WITH(parse_study_config(kLine + "goal: {estimate: y}"),
                    has("goal.estimate") && has("`start`"));
  CHECK_THROWS_WITH(parse_study_config(kLine + "stop: {relative_width: 0.1}"),
                    has("stop.relative_width") && has("estimate"));
}

}  // namespace
}  // namespace sonde::test
