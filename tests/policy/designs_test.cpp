#include <numeric>
#include <set>

#include "sonde/base/error.h"
#include "sonde/policy/policy.h"
#include "sonde/space/region.h"
#include "sonde/space/sobol.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

Space parse_space(const std::string& yaml) {
  return parse_study_config(yaml + "\noutputs: [y]\n").space;
}

std::size_t count_strata(const std::vector<Point>& points, std::size_t factor) {
  std::set<int> strata;
  for (const Point& point : points) strata.insert(static_cast<int>(point[factor] * points.size()));
  return strata.size();
}

double compute_min_distance(const std::vector<Point>& points) {
  double min_value = kInfinity;
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t k = 0; k < i; ++k) {
      min_value =
          std::min(min_value, std::hypot(points[i][0] - points[k][0], points[i][1] - points[k][1]));
    }
  }
  return min_value;
}

Batch plan_pilot(const std::string& yaml, std::vector<double> costs = {}) {
  const StudyConfig config = parse_study_config(yaml);
  return plan_pilot_batch({config.space, config.model, {}, {}, std::move(costs)}, config.policy, 1);
}

}  // namespace

TEST_CASE("Scrambled Sobol points fill every elementary box once") {
  for (const int seed : {1, 2, 3}) {
    SobolSequence sequence(2, seed);
    std::vector<Point> points;
    while (points.size() < 64) points.push_back(sequence.next());
    for (int columns = 1; columns <= 64; columns *= 2) {
      std::set<std::pair<int, int>> boxes;
      for (const Point& p : points) boxes.emplace(p[0] * columns, p[1] * 64 / columns);
      CHECK(boxes.size() == 64);
    }
  }
  CHECK(SobolSequence(2, 1).next() != SobolSequence(2, 2).next());
}

TEST_CASE("Hypercubes are Latin as a whole and within each level") {
  const Space space =
      parse_space("factors: {a: {range: [0, 1]}, b: {range: [0, 1]}, z: {levels: [p, q, r]}}");
  for (const DesignKind kind : {DesignKind::lhs, DesignKind::maximin_lhs}) {
    const std::vector<Point> design = make_design(space, {kind, 24}, 5);
    CHECK(count_strata(design, 0) == 24);
    CHECK(count_strata(design, 1) == 24);
    for (const double level : {0.0, 1.0, 2.0}) {
      std::vector<Point> slice = design;
      std::erase_if(slice, [&](const Point& point) { return point[2] != level; });
      CHECK(slice.size() == 8);
      CHECK(count_strata(slice, 0) == 8);
      CHECK(count_strata(slice, 1) == 8);
    }
  }
}

TEST_CASE("A maximin hypercube keeps its points farther apart than random ones do") {
  const Space space = parse_study_config(kSquare).space;
  for (const int seed : {1, 2, 3, 4, 5}) {
    CHECK(compute_min_distance(make_design(space, {DesignKind::maximin_lhs, 20}, seed)) >
          std::max(0.14, compute_min_distance(make_design(space, {DesignKind::lhs, 20}, seed))));
  }
}

TEST_CASE("Levels are balanced at any size, with or without a numeric factor") {
  const std::string levels =
      "u: {levels: [a, b]}, v: {levels: [a, b, c, d]}, w: {levels: [a, b, c]}";
  const Space mixed = parse_space("factors: {" + levels + ", x: {range: [0, 1]}}");
  for (const std::size_t size : {5, 12, 24, 31, 50}) {
    const std::vector<Point> design = make_design(mixed, {DesignKind::maximin_lhs, size}, size);
    std::set<Point> combinations;
    for (std::size_t j = 0; j < 3; ++j) {
      std::vector<int> counts(mixed.factors[j].levels.size(), 0);
      for (const Point& point : design) ++counts[static_cast<std::size_t>(point[j])];
      CHECK(*std::max_element(counts.begin(), counts.end()) -
                *std::min_element(counts.begin(), counts.end()) <=
            1);
    }
    for (const Point& point : design) combinations.insert({point[0], point[1], point[2]});
    if (size >= 24) CHECK(combinations.size() == 24);
  }
  CHECK(make_design(parse_space("factors: {" + levels + "}"), {DesignKind::sobol, 100}, 1).size() ==
        24);
}

TEST_CASE("Grids and corners lie where they should") {
  const Space line = parse_space("factors: {x: {range: [0.1, 0.9]}}");
  CHECK(make_design(line, {DesignKind::grid, 5}, 1) ==
        std::vector<Point>{{0.1}, {0.3}, {0.5}, {0.7}, {0.9}});
  const Space square = parse_study_config(kSquare).space;
  CHECK(make_design(square, {DesignKind::grid, 10}, 1).size() == 9);
  const std::vector<Point> design = make_design(square, {DesignKind::lhs, 10, true}, 1);
  CHECK(design.size() == 10);
  for (const Point& corner : std::vector<Point>{{0, 0}, {0, 1}, {1, 0}, {1, 1}}) {
    CHECK(std::count(design.begin(), design.end(), corner) == 1);
  }
}

TEST_CASE("Every kind of design keeps its size within a nonlinear restriction") {
  const Space space = parse_study_config(kSquare + "restrictions: ['a * a + b * b <= 0.1']").space;
  for (const auto& kind : kDesignKinds) {
    const std::vector<Point> design = make_design(space, {kind.value, 20}, 1);
    CHECK(std::set(design.begin(), design.end()).size() == 20);
    for (const Point& point : design) CHECK(space.allows(point));
  }
}

TEST_CASE("A region of three ten-millionths of the ranges is sampled evenly") {
  Space simplex{.factors = std::vector<Factor>(10)};
  const auto total = [](const Point& x) { return std::accumulate(x.begin(), x.end(), 0.0); };
  simplex.restrictions = {{"sum <= 1", [&](const Point& x) { return total(x) <= 1; }}};
  double first = 0;
  double sum = 0;
  for (const Point& point : draw_uniform_points(simplex, 1000, 1)) {
    REQUIRE(simplex.allows(point));
    first += point[0] / 1000;
    sum += total(point) / 1000;
  }
  CHECK(first == Approx(1.0 / 11).margin(0.015));
  CHECK(sum == Approx(10.0 / 11).margin(0.015));
}

TEST_CASE("An empty region is refused, naming the restriction") {
  CHECK_THROWS_WITH(parse_study_config(kSquare + "restrictions: ['a < 0.9', 'a + b > 3']"),
                    has("a + b > 3"));
  CHECK_THROWS_WITH(parse_study_config(kSquare + "restrictions: ['a < 0.2', 'a > 0.3']"),
                    has("together"));
}

TEST_CASE("The default pilot leaves most of the budget, and shows the noise") {
  for (const int budget : {12, 30, 100, 500, 100000}) {
    const Batch pilot = plan_pilot(kSquare + "budget: {runs: " + std::to_string(budget) + "}");
    CHECK(pilot.run_count() <= 0.35 * budget);
    CHECK(pilot.requests.size() >= 3);
    CHECK(pilot.run_count() > std::ssize(pilot.requests));
  }
}

TEST_CASE("A pilot that is too large loses replications before points") {
  const Batch pilot =
      plan_pilot(kLine + "design: {pilot: {points: 10, replications: 5}}\nbudget: {runs: 23}");
  CHECK(pilot.run_count() == 23);
  CHECK(pilot.requests.size() == 10);
  CHECK_THAT(pilot.notes.at(0), has("23 of the pilot's 50"));
}

TEST_CASE("A pilot over fidelities is nested, and takes a part of the cost") {
  const Batch pilot = plan_pilot(
      kSquare + "fidelities: [{name: low, cost: 1}, {name: high, cost: 40}]\nbudget: {cost: 1600}",
      {1, 40});
  std::array<std::set<Point>, 2> points;
  double cost = 0;
  for (const Request& request : pilot.requests) {
    points[request.location.fidelity].insert(request.location.point);
    cost += request.runs * (request.location.fidelity == 0 ? 1 : 40);
  }
  CHECK(cost > 300);
  CHECK(cost < 640);
  CHECK(points[1].size() >= 6);
  CHECK(points[0].size() > points[1].size());
  CHECK(std::includes(points[0].begin(), points[0].end(), points[1].begin(), points[1].end()));
}

TEST_CASE("Options that cannot work are refused with their key") {
  const auto refused = [](const std::string& yaml, const std::string& part) {
    CHECK_THROWS_WITH(parse_study_config(kSquare + yaml), has(part));
  };
  refused("model: {kind: ols}\ndesign: {criterion: parametric_bootstrap}", "Gaussian field");
  refused("design: {criterion: bootstrap, pilot: {replications: 1}}", "2 replications");
  refused("design: {pilot: {points: 3, corners: true}}", "4 corners");
  refused("design: {precision: {relative: 5}}", "design.precision.relative");
  refused("design: {allocation: two_stage}\ngoal: {minimize: y}", "design.allocation");
}

}  // namespace sonde::test
