#include "sonde/analysis/crossing.h"

#include <cmath>
#include <numbers>

#include "models.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"

namespace sonde {
namespace {

std::vector<ModelPtr> make_formula_models(const test::Response& mean, double posterior_sd) {
  return {std::make_shared<test::FormulaModel>(
      mean, 0, [posterior_sd](const Point&) { return posterior_sd; })};
}

std::vector<Crossing> find_parabola_crossings(const Space& space, double level,
                                              double posterior_sd) {
  const std::vector<ModelPtr> models =
      make_formula_models([](const Point& x) { return square(x[0]); }, posterior_sd);
  return find_crossings({space, {}, {}, models}, {0, level}, 0, {0.0}).crossings;
}

TEST_CASE("a crossing's interval ends where the band leaves the level") {
  const double posterior_sd = GENERATE(0.0, 1e-4, 0.05);
  const std::vector<Crossing> both =
      find_parabola_crossings(test::make_box_space(1, -1, 1), 0.3, posterior_sd);
  REQUIRE(both.size() == 2);
  CHECK((!both[0].rising && both[1].rising && both[0].certain && both[1].certain));
  CHECK(both[0].value.value() == Approx(-std::sqrt(0.3)));
  CHECK(both[1].value.value() == Approx(std::sqrt(0.3)));
  CHECK(both[1].lower == Approx(std::sqrt(0.3 - kZ95 * posterior_sd)));
  CHECK(both[1].upper == Approx(std::sqrt(0.3 + kZ95 * posterior_sd)));
}

TEST_CASE("a crossing that may not be there is not called certain") {
  const Space space = test::make_box_space(1, -1, 1);
  const std::vector<Crossing> dip = find_parabola_crossings(space, 0.01, 0.05);
  REQUIRE(dip.size() == 2);
  CHECK_FALSE((dip[0].certain || dip[1].certain));

  const std::vector<Crossing> near = find_parabola_crossings(space, -0.01, 0.05);
  REQUIRE(near.size() == 1);
  CHECK_FALSE(near[0].value);
  CHECK(find_parabola_crossings(space, -0.2, 0.05).empty());

  const std::vector<Crossing> late =
      find_parabola_crossings(test::make_box_space(1, 0, 1), 0.98, 0.05);
  REQUIRE(late.size() == 1);
  CHECK((late[0].open_above && !late[0].certain && late[0].upper == 1));
}

TEST_CASE("along whole numbers, a crossing is the first value past the level") {
  const double upper = GENERATE(20, 20'000);
  const Space space{{{.name = "n", .kind = FactorKind::integer, .lower = 0, .upper = upper}}};
  const std::vector<Crossing> result = find_parabola_crossings(space, 110, 10);
  REQUIRE(result.size() == 1);
  CHECK(result[0].value == 11);
  CHECK(result[0].lower == 10);
  CHECK(result[0].upper == 12);
}

TEST_CASE("the fraction above a level has the interval that the posterior uncertainty implies") {
  const Space space = test::make_box_space(2, -1, 1);
  const std::vector<ModelPtr> models =
      make_formula_models([](const Point& x) { return -square(x[0]) - square(x[1]); }, 0.05);
  const ExcursionFractions sides = estimate_excursion_fractions({space, {}, {}, models}, {0, -0.5});
  const auto disc = [](double squared_radius) { return std::numbers::pi * squared_radius / 4; };
  CHECK(sides.above == Approx(disc(0.5)).margin(0.003));
  CHECK(sides.min_above == Approx(disc(0.5 - kZ95 * 0.05)).margin(0.015));
  CHECK(sides.max_above == Approx(disc(0.5 + kZ95 * 0.05)).margin(0.015));
  CHECK(sides.undetermined == Approx(disc(2 * kZ95 * 0.05)).margin(0.005));
}

}  // namespace
}  // namespace sonde
