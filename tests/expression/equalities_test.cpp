#include <fmt/format.h>

#include <cmath>
#include <set>

#include "sonde/base/text.h"
#include "sonde/space/design.h"
#include "sonde/space/expression.h"
#include "sonde/space/region.h"
#include "support/catch.h"

namespace sonde {
namespace {

using test::has;

Space shares(std::size_t count, double lower, double upper) {
  Space space;
  for (std::size_t j = 0; j < count; ++j) {
    space.factors.push_back({.name = fmt::format("s{}", j), .lower = lower, .upper = upper});
  }
  return space;
}

Space restricted(Space space, const std::vector<std::string>& texts) {
  for (const std::string& text : texts) space.restrictions.push_back(make_restriction(text, space));
  space.solve_equalities();
  return space;
}

std::string make_sum_formula(std::size_t from, std::size_t to) {
  std::vector<std::string> names;
  for (std::size_t j = from; j < to; ++j) names.push_back(fmt::format("s{}", j));
  return join(names, " + ");
}

TEST_CASE("a linear equality is met however it is written") {
  const auto [text, ties] = GENERATE(table<std::string, std::size_t>({
      {"s0 + s1 + s2 == 1", 1},
      {"-(s2 - 1) == (2 * s0 + s1 * 2) / sqrt(4)", 1},
      {"s0 > 0.1 and 1 == s0 + s1 + s2", 1},
      {"s0 + s1 == 2 * s2 == 2 / 3", 2},
      {"s0 + s1 + s2 == 1 and 3 * s0 + 3 * s1 == 3 - 3 * s2", 1},
  }));
  CAPTURE(text);
  const Space space = restricted(shares(3, 0.02, 0.6), {text});
  CHECK(space.dependent_factors.size() == ties);
  CHECK_FALSE(diagnose_empty_region(space));
  const std::vector<Point> design = make_design(space, {.points = 30}, 1);
  CHECK(std::set(design.begin(), design.end()).size() == 30);
  for (const Point& x : design) {
    CHECK((space.in_range(x) && std::abs(x[0] + x[1] + x[2] - 1) < 1e-14));
  }
  CHECK_FALSE(space.allows({0.3, 0.3667, 0.3333333}));
}

TEST_CASE("points on a simplex are uniform, in the tied share as in the others") {
  // With twelve, rejection finds no point, and Markov chains are needed.
  const std::size_t count = GENERATE(3, 12);
  const Space space = restricted(shares(count, 0, 1), {make_sum_formula(0, count) + " == 1"});
  const std::vector<Point> points = draw_uniform_points(space, 4000, 1);
  for (const double chance : {0.2, 0.5, 0.9}) {
    const double quantile = 1 - std::pow(1 - chance, 1.0 / (count - 1));
    for (const std::size_t j : {std::size_t{0}, space.dependent_factors.at(0).factor}) {
      const auto below =
          std::ranges::count_if(points, [&](const Point& x) { return x[j] < quantile; });
      CHECK(below / 4000.0 == Approx(chance).margin(0.04));
    }
  }
}

TEST_CASE("equalities that pull to opposite ends of the ranges leave a region") {
  const Space space = restricted(shares(20, 0, 1), {make_sum_formula(0, 10) + " == 0.5",
                                                    make_sum_formula(10, 20) + " == 9.5"});
  const std::vector<Point> points = draw_uniform_points(space, 100, 1);
  CHECK(std::set(points.begin(), points.end()).size() == 100);
  CHECK(std::ranges::all_of(points, [&](const Point& x) { return space.allows(x); }));
}

TEST_CASE("whole numbers with a fixed sum are all found") {
  Space space = shares(3, 0, 10);
  for (Factor& factor : space.factors) factor.kind = FactorKind::integer;
  CHECK(enumerate_points(restricted(space, {"s0 + s1 + s2 == 10"}), 1000).value().size() == 66);
  CHECK(enumerate_points(restricted(space, {"2 * s0 + 3 * s1 == 12"}), 1000).value().size() == 33);
}

TEST_CASE("a given value is exact, and the others make up for it") {
  const Space space = restricted(shares(3, 0.02, 0.6), {"s0 + s1 + s2 == 1"});
  const Space narrowed = space.fix_factor(space.dependent_factors.at(0).factor, 0.22);
  CHECK((narrowed.varies(0) && narrowed.varies(1) && !narrowed.varies(2)));
  for (const Point& x : draw_uniform_points(narrowed, 20, 1))
    CHECK((x[2] == 0.22 && space.allows(x)));
  // The nearest point of the plane would be below the first range.
  const Point moved = space.project_onto_equalities({0.03, 0.6, 0.58});
  CHECK((moved[0] == 0.02 && moved[1] == Approx(0.5) && moved[2] == Approx(0.48)));
}

TEST_CASE("an equality that cannot be met is named") {
  const auto reason = [](const std::vector<std::string>& texts) {
    return diagnose_empty_region(restricted(shares(2, 0.1, 0.4), texts)).value_or("");
  };
  CHECK_THAT(reason({"s0 * s1 == 0.0712"}), has("must be linear"));
  CHECK_THAT(reason({"s0 > 0", "s0 + s1 == 1"}), has("\"s0 + s1 == 1\""));
}

}  // namespace
}  // namespace sonde
