#include "sonde/analysis/calibration/calibration.h"

#include <cmath>

#include "models.h"
#include "sonde/space/expression.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"

namespace sonde {
namespace {

Calibration calibrate_formula(const Space& space, const test::Response& mean, double noise_sd,
                              const Observation& observation, double posterior_sd = 0) {
  const std::vector<ModelPtr> models{std::make_shared<test::UnsampledFormula>(
      mean, square(noise_sd), [posterior_sd](const Point&) { return posterior_sd; })};
  return calibrate({space, {}, {}, models}, {&observation, 1});
}

double first_factor(const Point& x) { return x[0]; }

TEST_CASE("an observation's variance is the noise, the given sd and the posterior uncertainty") {
  const auto [noise, sd, posterior_sd, unit] =
      GENERATE(table<double, double, double, double>({{0.05, 0, 0, 1},
                                                      {0, 0.05, 0, 1},
                                                      {0, 0, 0.05, 1},
                                                      {0.03, 0.04, 0, 1},
                                                      {0.04, 0.02, 0.02, 1e-9}}));
  CAPTURE(noise, sd, posterior_sd, unit);
  const Calibration result = calibrate_formula(
      test::make_box_space(2, 0, 1), [=](const Point& x) { return unit * x[0]; }, unit * noise,
      {0, unit * 0.4, unit * sd}, unit * posterior_sd);
  const double spread = std::hypot(noise, sd, posterior_sd);
  CHECK(result.factors[0].mean == Approx(0.4).margin(0.1 * spread));
  CHECK(result.factors[0].lower == Approx(0.4 - kZ95 * spread).margin(0.25 * spread));
  CHECK(result.factors[0].upper == Approx(0.4 + kZ95 * spread).margin(0.25 * spread));
  CHECK(result.observed[0].model_variance_fraction ==
        Approx(square(posterior_sd / spread)).margin(0.001));
  CHECK(result.plausible);
  for (const FactorPosterior& factor : result.factors) {
    CHECK_FALSE((factor.confounded || factor.gap || factor.end));
  }
  CHECK_FALSE(result.factors[0].uninformed);
  CHECK(result.factors[1].uninformed);
}

TEST_CASE("the prior is uniform over the allowed region, on each factor's scale") {
  Space space = test::make_box_space(4, 0, 1);
  space.factors[3] = {.name = "leak", .lower = 1, .upper = 1e4, .log_scale = true};
  space.restrictions = {make_restriction("x1 + x2 + x3 == 1", space)};
  space.solve_equalities();
  const Calibration result =
      calibrate_formula(space, [](const Point&) { return 0.5; }, 1, {0, 0.4});
  // A fraction of three has the distribution function 1 - (1 - x)^2.
  for (std::size_t j = 0; j < 3; ++j) {
    CHECK(result.factors[j].median == Approx(1 - std::sqrt(0.5)).margin(0.025));
    CHECK(result.factors[j].upper == Approx(1 - std::sqrt(0.025)).margin(0.03));
    CHECK(result.factors[j].uninformed);
  }
  CHECK(std::log10(result.factors[3].median) == Approx(2).margin(0.15));
  CHECK(std::ranges::all_of(result.draws, [&](const Point& x) { return space.allows(x); }));
}

TEST_CASE("levels and whole numbers get the probabilities of Bayes's rule") {
  Space space{{{.name = "rule", .kind = FactorKind::qualitative, .levels = {"a", "b", "c"}},
               {.name = "n", .kind = FactorKind::integer, .lower = 1, .upper = 4}}};
  // With a continuous factor the points cannot be listed, and chains must find the answer.
  if (GENERATE(false, true)) space.factors.push_back({.name = "idle"});
  const auto mean = [](const Point& x) { return 2 * x[0] + 0.5 * x[1]; };
  const Calibration result = calibrate_formula(space, mean, 1, {0, 2.2});
  std::vector<double> masses(3, 0.0);
  double total = 0;
  double of_n = 0;
  for (int rule = 0; rule < 3; ++rule) {
    for (int n = 1; n <= 4; ++n) {
      const double mass = normal_pdf(2.2 - mean({1.0 * rule, 1.0 * n}));
      masses[rule] += mass;
      total += mass;
      of_n += n * mass;
    }
  }
  const double margin = space.size() == 2 ? 0.001 : 0.03;
  for (int rule = 0; rule < 3; ++rule) {
    CHECK(result.factors[0].level_probabilities[rule] ==
          Approx(masses[rule] / total).margin(margin));
  }
  CHECK(result.factors[1].mean == Approx(of_n / total).margin(3 * margin));
}

TEST_CASE("factors that make up for each other are named, along any ridge") {
  SECTION("a ring, on which they are uncorrelated, of a model with no error") {
    const auto radius = [](const Point& x) { return std::hypot(x[0], x[1]); };
    const Calibration result =
        calibrate_formula(test::make_box_space(3, -1, 1), radius, 0, {0, 0.7});
    CHECK((result.factors[0].confounded && result.factors[1].confounded));
    CHECK((result.factors[2].uninformed && !result.factors[2].confounded));
    CHECK(result.factors[0].sd == Approx(0.7 / std::sqrt(2)).epsilon(0.08));
    CHECK(result.factors[0].mean == Approx(0).margin(0.12));
    CHECK(radius(result.best) == Approx(0.7).epsilon(1e-3));
  }
  SECTION("a sum of three") {
    const auto sum = [](const Point& x) { return x[0] + x[1] + x[2]; };
    const Calibration result =
        calibrate_formula(test::make_box_space(3, 0, 1), sum, 0.03, {0, 1.5});
    for (const FactorPosterior& factor : result.factors) CHECK(factor.confounded);
    CHECK(compute_rank_correlation(thin_draws(result.draws, 500), 0, 1) ==
          Approx(-0.33).margin(0.1));
  }
}

TEST_CASE("two separate answers, an answer at the end, and no answer are each told") {
  const auto parabola = [](const Point& x) { return square(x[0]); };
  const FactorPosterior twice =
      calibrate_formula(test::make_box_space(1, -1, 1), parabola, 0.02, {0, 0.49}).factors[0];
  REQUIRE(twice.gap);
  CHECK(twice.gap->first == Approx(-0.67).margin(0.03));
  CHECK(twice.gap->second == Approx(0.67).margin(0.03));
  CHECK(twice.mean == Approx(0).margin(0.1));

  const Calibration near =
      calibrate_formula(test::make_box_space(1, 0, 1), first_factor, 0.05, {0, 1.05});
  CHECK(near.plausible);
  CHECK(near.p_value == Approx(2 * normal_cdf(-1)).margin(0.01));
  CHECK(near.factors[0].end == RangeEnd::upper);

  const Calibration far =
      calibrate_formula(test::make_box_space(1, 0, 1), first_factor, 0.05, {0, -0.2});
  CHECK_FALSE(far.plausible);
  CHECK(far.best[0] < 0.01);
  // With no runs, the span is the value's own size, of which a quarter is allowed as an error.
  const double spread = std::hypot(0.05, 0.05);
  CHECK(far.factors[0].median ==
        Approx(-0.2 - spread * normal_quantile(normal_cdf(-0.2 / spread) / 2)).epsilon(0.15));
}

TEST_CASE("two outputs with the same noise tell no more than one") {
  const Space space = test::make_box_space(1, 0, 1);
  const auto width_with_second_seed = [&space](std::uint64_t seed) {
    Dataset first = test::make_noisy_dataset(space, first_factor, 0.05, 60, 1, 1);
    Dataset second = first;
    Random random(seed);
    for (DesignPoint& design_point : second.points) {
      if (seed == 0) break;
      design_point =
          make_design_point(design_point.location,
                            {{.value = design_point.location.point[0] + 0.05 * random.normal()}});
    }
    const ModelOptions line{.kind = ModelKind::ols, .trend = TrendKind::linear};
    const std::vector<ModelPtr> models{fit_model(space, first, line),
                                       fit_model(space, second, line)};
    const std::vector<Observation> both{{0, 0.5}, {1, 0.5}};
    return calibrate({space, line, {}, models}, both).factors[0].sd;
  };
  CHECK(width_with_second_seed(0) == Approx(0.05).epsilon(0.15));
  CHECK(width_with_second_seed(7) == Approx(0.05 / std::sqrt(2)).epsilon(0.15));
}

}  // namespace
}  // namespace sonde
