#include "sonde/optimize/pareto/pareto_front.h"

#include <cmath>
#include <numbers>

#include "models.h"
#include "support/catch.h"

namespace sonde {
namespace {

ParetoSearch search_formula_front(const Space& space, const std::vector<test::Response>& means,
                                  const MultiObjective& goal, double posterior_sd = 0) {
  std::vector<ModelPtr> models;
  models.reserve(means.size());
  for (const test::Response& mean : means) {
    models.push_back(std::make_shared<test::UnsampledFormula>(
        mean, 0, [posterior_sd](const Point&) { return posterior_sd; }));
  }
  Random random(1);
  return search_pareto_front({space, {}, {}, models}, goal, {space, {}},
                             {.rounds = 40, .last_radius = 0.002}, random);
}

TEST_CASE("rays measure a box in proportion to its volume") {
  for (const Eigen::Index count : {2, 3, 4}) {
    const HypervolumeRays rays(count, 4096);
    const Eigen::ArrayXd sides = Eigen::Array4d(0.3, 1.1, 0.7, 0.5).head(count);
    CHECK(rays.volumes(sides).sum() / rays.volumes(Eigen::ArrayXd::Ones(count)).sum() ==
          Approx(sides.prod()).epsilon(0.01));
  }
}

TEST_CASE("the front of two bowls is the line between their centres, evenly covered") {
  const auto bowl = [](double centre, double sign) {
    return [=](const Point& x) {
      double sum = 0;
      for (const double value : x) sum += square(value - centre);
      return sign * std::sqrt(sum);
    };
  };
  const ParetoSearch search =
      search_formula_front(test::make_box_space(4, 0, 1), {bowl(0.2, 1), bowl(0.7, -1)},
                           {{Sense::minimize, 0}, {Sense::maximize, 1}});
  REQUIRE(search.front.size() >= 20);
  CHECK(search.front.front().means[0] < 0.02);
  CHECK(search.front.back().means[1] < 0.02);
  for (std::size_t i = 1; i < search.front.size(); ++i) {
    // Only on that line do the distances sum to its length.
    CHECK(search.front[i].means.sum() == Approx(1).margin(0.005));
    CHECK(search.front[i].means[0] - search.front[i - 1].means[0] ==
          Approx(1.0 / (search.front.size() - 1)).margin(0.025));
  }
}

TEST_CASE("a front of three objectives lies on its sphere") {
  const auto part = [](int o) {
    return [o](const Point& x) {
      const double up = x[0] * std::numbers::pi / 2;
      const double around = x[1] * std::numbers::pi / 2;
      return (1 + square(x[2] - 0.5) + square(x[3] - 0.5)) *
             (o == 2 ? std::sin(up)
                     : std::cos(up) * (o == 0 ? std::cos(around) : std::sin(around)));
    };
  };
  const ParetoSearch search =
      search_formula_front(test::make_box_space(4, 0, 1), {part(0), part(1), part(2)},
                           {{.output = 0}, {.output = 1}, {.output = 2}}, 0.01);
  CHECK(search.front.size() >= 30);
  for (const ParetoCandidate& member : search.front) CHECK(member.means.matrix().norm() < 1.02);
  CHECK((search.scale.span > 0.95).all());
}

TEST_CASE("a front keeps surely within its constraints, or says that it cannot") {
  const std::vector<test::Response> means{[](const Point& x) { return x[0]; },
                                          [](const Point& x) { return x[1]; },
                                          [](const Point& x) { return x[0] + x[1]; }};
  const auto with_bound = [&](double bound) {
    return search_formula_front(test::make_box_space(2, 0, 1), means,
                                {{.subject_to = {{"", 2, false, bound}}}, {.output = 1}}, 0.05);
  };
  const ParetoSearch met = with_bound(0.6);
  REQUIRE(met.front.size() >= 30);
  for (const ParetoCandidate& member : met.front) {
    CHECK(member.means.sum() >= 0.6 + 1.959 * 0.05);
    CHECK(member.means.sum() < 0.71);
  }
  const ParetoSearch unmet = with_bound(3);
  CHECK_FALSE(unmet.feasible);
  REQUIRE(unmet.front.size() == 1);
  CHECK(unmet.front[0].point == Point{1, 1});
}

TEST_CASE("a gain that is within the posterior uncertainty adds no arm to the front") {
  const std::vector<test::Response> means{[](const Point& x) { return x[0] - 0.01 * x[1]; },
                                          [](const Point& x) { return 1 - x[0] + 5 * x[1]; }};
  const auto worst_of_second = [&](double posterior_sd) {
    const MultiObjective goal{{.output = 0}, {.output = 1}};
    return search_formula_front(test::make_box_space(2, 0, 1), means, goal, posterior_sd)
        .front[0]
        .means[1];
  };
  CHECK(worst_of_second(0) == Approx(6));
  CHECK(worst_of_second(0.02) == Approx(1).margin(0.02));
}

}  // namespace
}  // namespace sonde
