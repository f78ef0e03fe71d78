#include "sonde/optimize/optimum.h"

#include <cmath>
#include <numbers>

#include "models.h"
#include "sonde/analysis/range_end.h"
#include "sonde/optimize/incumbent.h"
#include "sonde/space/expression.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"

namespace sonde {
namespace {

/// The standard normal density, summed by the midpoint rule.
double integrate_normal(double from, double to) {
  constexpr int kSteps = 10'000;
  const double step = (to - from) / kSteps;
  double sum = 0;
  for (int i = 0; i < kSteps; ++i) sum += std::exp(-square(from + (i + 0.5) * step) / 2);
  return sum * step / std::sqrt(2 * std::numbers::pi);
}

TEST_CASE("the probability that a level is best is that of the two-sample z") {
  const Space space{
      {{.name = "z", .kind = FactorKind::qualitative, .levels = {"a", "b", "c", "d"}}}};
  for (int seed = 1; seed <= 10; ++seed) {
    Random random(seed);
    std::vector<Run> runs;
    for (int level = 0; level < 4; ++level) {
      for (int number = 1; number <= (level < 2 || seed % 2 == 0 ? 120 : 6); ++number) {
        const double value = std::array{10.0, 10.25, 13.0, 15.0}[level] + random.normal();
        runs.push_back(
            {.point = {1.0 * level}, .replication = number, .result = {RunStatus::ok, {{value}}}});
      }
    }
    const Dataset dataset = make_dataset(space, runs, 0);
    const ReplicationSummary& first = dataset.points[0].summary;
    const ReplicationSummary& second = dataset.points[1].summary;
    const double z =
        (second.mean - first.mean) / std::sqrt((first.variance + second.variance) / 120);
    const std::vector<ModelPtr> models{fit_model(space, dataset, {})};
    CAPTURE(seed, z);
    // 2,048 posterior samples have a standard error of up to 0.011.
    CHECK(find_optimum({space, {}, runs, models}, {}).factors[0].level_probabilities[0] ==
          Approx(normal_cdf(z)).margin(0.035));
  }
}

TEST_CASE("beyond the long side of a skewed interval, a margin is that of a lognormal posterior") {
  const double ratio = std::exp(kZ95);
  const Prediction lognormal{.mean = 1, .lower_margin = 1 - 1 / ratio, .upper_margin = ratio - 1};
  for (const double score : {kZ95, 2.5, 3.0})
    CHECK(compute_constraint_margin({.bound = std::exp(score)}, lognormal) ==
          Approx(score).epsilon(0.1));
}

TEST_CASE("two bounds on one output are one event") {
  const Space space = test::make_box_space(1, 0, 1);
  const std::vector<ModelPtr> models{std::make_shared<test::UnsampledFormula>(
      [](const Point& x) { return 0.5 + x[0]; }, 0, [](const Point&) { return 0.3; })};
  const Objective goal{.sense = Sense::minimize,
                       .subject_to = {{"w >= 1.0", 0, false, 1.0}, {"w <= 1.01", 0, true, 1.01}}};
  const Optimum optimum = find_optimum({space, {}, {}, models}, goal);
  CHECK(optimum.point[0] == Approx(0.505).margin(1e-3));
  CHECK(optimum.feasible == Approx(integrate_normal(-0.005 / 0.3, 0.005 / 0.3)).epsilon(1e-4));
  REQUIRE(optimum.constraint_probabilities.size() == 2);
  CHECK(optimum.constraint_probabilities[0] == Approx(0.5).margin(0.01));

  // Far out, the probability is tiny but still ranks settings.
  CHECK(compute_log_feasibility(goal.subject_to, 0, {.mean = -9, .variance = 1}) ==
        Approx(std::log(integrate_normal(10, 10.01))).epsilon(1e-4));
  const std::vector<Constraint> same_side{{"", 0, true, 1}, {"", 0, true, 2}};
  CHECK(std::exp(compute_log_feasibility(same_side, 0, {.variance = 1})) ==
        Approx(integrate_normal(-9, 1)));
  const std::vector<Constraint> at_odds{{"", 0, true, 1}, {"", 0, false, 2}};
  CHECK(std::exp(compute_log_feasibility(at_odds, 0, {.variance = 1})) < 1e-300);
}

TEST_CASE("a bound at either end of a asymmetric interval holds with probability 0.975") {
  const Prediction at{
      .mean = 2, .variance = 1, .lower_margin = 1, .upper_margin = 5, .lower_bound = 0};
  const auto probability = [&](const std::vector<Constraint>& bounds) {
    return std::exp(compute_log_feasibility(bounds, 0, at));
  };
  CHECK(probability({{"", 0, true, 7}}) == Approx(0.975));
  CHECK(probability({{"", 0, false, 1}}) == Approx(0.975));
  CHECK(probability({{"", 0, false, 1}, {"", 0, true, 7}}) == Approx(0.95));
  CHECK(probability({{"", 0, false, 0}}) == 1);
}

TEST_CASE("the best fractions are found on the faces of their plane, and ends are named") {
  Space space = test::make_box_space(4, 0.02, 0.6);
  space.restrictions = {make_restriction("x1 + x2 + x3 + x4 == 1", space)};
  space.solve_equalities();
  const std::vector<ModelPtr> models{std::make_shared<test::UnsampledFormula>(
      [](const Point& x) { return square(x[0] - 0.5) + square(x[1] - 0.3) + x[2] + 2 * x[3]; }, 0)};
  const Optimum optimum = find_optimum({space, {}, {}, models}, {});
  CHECK_THAT(optimum.point, Catch::Matchers::Approx(Point{0.58, 0.38, 0.02, 0.02}).margin(1e-3));
  CHECK(find_range_end(space, 3, optimum.point[3]) == RangeEnd::lower);
  CHECK_FALSE(find_range_end(space, 0, optimum.point[0]));
}

TEST_CASE("in many factors, each one's interval is that of its own slope's uncertainty") {
  // The truth is the sum of (x - 0.5)^2 and one uncertain gradient, Z / 5, along every factor. So
  // each factor's best is 0.5 - Z / 10.
  const auto sum_of = [](int power, double scale) {
    return [=](const Point& x) {
      double sum = 0;
      for (const double value : x) sum += scale * std::pow(value - 0.5, power);
      return sum;
    };
  };
  const Space space = test::make_box_space(12, 0, 1);
  const std::vector<ModelPtr> models{
      std::make_shared<test::UnsampledFormula>(sum_of(2, 1), 0, sum_of(1, 0.2))};
  const Optimum optimum = find_optimum({space, {}, {}, models}, {});
  for (const FactorInterval& posterior_sd : optimum.factors) {
    CHECK(posterior_sd.lower == Approx(0.5 - 0.1645).margin(0.04));
    CHECK(posterior_sd.upper == Approx(0.5 + 0.1645).margin(0.04));
  }
  CHECK(optimum.expected_regret == Approx(12 * 0.01).epsilon(0.15));
}

TEST_CASE("an error that the start shares with the answer cancels in the improvement") {
  Space space = test::make_box_space(1, 0, 1);
  space.factors[0].start = 0.25;
  const std::vector<ModelPtr> models{std::make_shared<test::UnsampledFormula>(
      [](const Point& x) { return 4 * x[0]; }, 0, [](const Point& x) { return 1 + 0.4 * x[0]; })};
  const Optimum optimum = find_optimum({space, {}, {}, models}, {.sense = Sense::maximize});
  CHECK(optimum.start.value().outputs[0].mean == 1);
  CHECK(optimum.improvement.mean == Approx(3));
  CHECK(optimum.improvement.se() == Approx(0.3));
  CHECK(optimum.improvement.lower() == Approx(3 - 1.96 * 0.3).epsilon(1e-4));
}

}  // namespace
}  // namespace sonde
