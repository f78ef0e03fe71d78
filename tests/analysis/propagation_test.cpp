// Propagation through models whose response and error are known formulas.
#include <cmath>
#include <numbers>
#include <numeric>

#include "models.h"
#include "sonde/model/propagation/propagator.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

using Kind = Estimand::Kind;

Space make_normal_space(std::size_t factor_count) {
  Space space = make_box_space(factor_count, -3, 3);
  for (Factor& factor : space.factors) factor.distribution = make_marginal({.mean = 0, .sd = 1});
  return space;
}

/// Standard normal, if the factors are.
double compute_scaled_sum(const Point& x) {
  return std::reduce(x.begin(), x.end()) / std::sqrt(static_cast<double>(x.size()));
}

struct KnownOutcome {
  KnownOutcome(Space input_space, Response response, double posterior_sd = 0)
      : space(std::move(input_space)),
        model(std::move(response), 0, [=](const Point&) { return posterior_sd; }) {}

  Propagator make_propagator(Kind kind = Kind::mean, int seed = 1) const {
    return {space,
            inputs,
            {.kind = kind, .include_noise = false, .source = &model},
            static_cast<std::uint64_t>(seed)};
  }

  Space space;
  InputDistribution inputs{space};
  FormulaModel model;
};

TEST_CASE("The statistics of a lognormal outcome are its exact ones") {
  const KnownOutcome outcome(make_normal_space(3),
                             [](const Point& x) { return std::exp(compute_scaled_sum(x) / 2); });
  Propagator propagator = outcome.make_propagator();
  const double mean = std::exp(0.125);
  CHECK(propagator.estimate().mean == Approx(mean).epsilon(0.001));
  CHECK(propagator.estimate(Kind::sd).mean ==
        Approx(mean * std::sqrt(std::expm1(0.25))).epsilon(0.005));
  const double level = GENERATE(1e-6, 0.05, 0.95, 0.9999);
  CAPTURE(level);
  const double score = normal_quantile(level);
  const double tail_mean = level < 0.5 ? mean * normal_cdf(score - 0.5) / level
                                       : mean * normal_cdf(0.5 - score) / (1 - level);
  CHECK(propagator.estimate(Kind::quantile, level).mean ==
        Approx(std::exp(score / 2)).epsilon(0.005));
  CHECK(propagator.estimate(Kind::tail_mean, level).mean == Approx(tail_mean).epsilon(0.005));
}

TEST_CASE("A linear limit state has its exact probability, design point and importance") {
  const auto [factor_count, index] =
      GENERATE(std::pair(1, 1.0), std::pair(2, 5.2), std::pair(30, 4.0));
  CAPTURE(factor_count, index);
  std::vector<double> direction(factor_count, 0.4 / std::sqrt(factor_count));
  direction[0] = std::sqrt(1 - 0.16 * (factor_count - 1) / factor_count);
  const KnownOutcome outcome(make_normal_space(factor_count), [&, offset = index](const Point& x) {
    return std::expm1(offset - std::inner_product(x.begin(), x.end(), direction.begin(), 0.0));
  });
  Propagator propagator = outcome.make_propagator(Kind::probability);
  CHECK(propagator.estimate().mean / normal_cdf(-index) == Approx(1).epsilon(0.03));
  const MostProbablePoint most_probable = propagator.find_most_probable_point().value();
  for (std::size_t j = 0; j < direction.size(); ++j) {
    CHECK(most_probable.point[j] == Approx(index * direction[j]).margin(0.01));
    CHECK(most_probable.importance[j] == Approx(square(direction[j])).margin(0.005));
  }
}

TEST_CASE("Importance sampling finds separate failure regions of unlike slopes") {
  const KnownOutcome outcome(make_normal_space(GENERATE(2, 6)), [](const Point& x) {
    return std::min({4.5 - x[0], 10 * (4.6 + x[0]), 0.1 * (4.8 - x[1])});
  });
  const double exact = normal_cdf(-4.5) + normal_cdf(-4.6) + normal_cdf(-4.8);
  const int seed = GENERATE(1, 2, 3);
  CHECK(outcome.make_propagator(Kind::probability, seed).estimate().mean / exact ==
        Approx(1).epsilon(0.03));
}

TEST_CASE("A probability near 1 keeps the digits of its complement") {
  const KnownOutcome outcome(make_normal_space(2), [](const Point& x) { return x[0] - 5; });
  CHECK((1 - outcome.make_propagator(Kind::probability).estimate().mean) / normal_cdf(-5) ==
        Approx(1).epsilon(0.03));
}

TEST_CASE("An error that the model makes everywhere does not average out") {
  constexpr double kSd = 0.1;
  const KnownOutcome outcome(
      make_normal_space(2), [](const Point& x) { return 4 + compute_scaled_sum(x); }, kSd);
  Propagator propagator = outcome.make_propagator(Kind::probability);
  for (const Kind kind : {Kind::mean, Kind::quantile, Kind::tail_mean}) {
    CHECK(propagator.estimate(kind, 0.9).se() == Approx(kSd).epsilon(0.15));
  }
  const Prediction probability = propagator.estimate();
  CHECK(normal_quantile(probability.mean) == Approx(-4).margin(0.01));
  CHECK(normal_quantile(probability.lower()) == Approx(-4 - kZ95 * kSd).margin(0.04));
  CHECK(normal_quantile(probability.upper()) == Approx(-4 + kZ95 * kSd).margin(0.04));
}

TEST_CASE("Restrictions condition the inputs") {
  Space space = make_normal_space(2);
  space.restrictions.push_back({"x1 > 0", [](const Point& x) { return x[0] > 0; }});
  const KnownOutcome outcome(space, [](const Point& x) { return 3 - x[0]; });
  Propagator propagator = outcome.make_propagator(Kind::probability);
  CHECK(propagator.estimate().mean / normal_cdf(-3) == Approx(2).epsilon(0.03));
  CHECK(propagator.estimate(Kind::mean).mean == Approx(3 - 2 * normal_pdf(0)).epsilon(0.002));
}

TEST_CASE("With samples, the interval of a mean is Student's, and the model's error adds to it") {
  constexpr int kRowCount = 12;
  Space space = make_box_space(1, 1, kRowCount);
  std::vector<double> rows(kRowCount);
  std::iota(rows.begin(), rows.end(), 1.0);
  space.factors[0].distribution =
      std::make_shared<DiscreteMarginal>(rows, std::vector(kRowCount, 1.0), "rows.csv");
  const double data_se = std::sqrt(13.0 / kRowCount) * student_quantile(0.975, 11) / kZ95;
  const double model_se = GENERATE(0.0, 3.0);
  const KnownOutcome outcome(
      space, [](const Point& x) { return x[0]; }, model_se);
  const PropagatedEstimate mean = outcome.make_propagator().estimate();
  CHECK(mean.mean == Approx(6.5).epsilon(0.001));
  CHECK(mean.se() == Approx(std::hypot(data_se, model_se)).epsilon(0.12));
  CHECK(mean.data_fraction ==
        Approx(square(data_se) / (square(data_se) + square(model_se))).margin(0.04));
}

TEST_CASE("Noise and inputs both enter the distribution of an outcome") {
  const Space space = make_normal_space(1);
  const Response response = [](const Point& x) { return 3 + 0.8 * x[0]; };
  const ModelPtr model =
      fit_models(space, std::vector{make_noisy_dataset(space, response, 0.6, 40, 50, 1)}, {})[0];
  const InputDistribution inputs(space);
  Propagator propagator(space, inputs, {.kind = Kind::probability, .source = model.get()});
  const Prediction quantile = propagator.estimate(Kind::quantile, 0.95);
  CHECK(quantile.mean == Approx(3 + normal_quantile(0.95)).margin(0.08));
  CHECK(quantile.se() < 0.06);
  CHECK(propagator.estimate(Kind::sd).mean == Approx(1).epsilon(0.04));
  CHECK(propagator.compute_noise_fraction() == Approx(0.36).margin(0.04));
  CHECK(propagator.estimate().mean / normal_cdf(-3) == Approx(1).epsilon(0.3));
  Propagator noiseless(space, inputs,
                       {.kind = Kind::probability, .include_noise = false, .source = model.get()});
  CHECK(-normal_quantile(noiseless.estimate().mean) == Approx(3 / 0.8).epsilon(0.08));
}

}  // namespace
}  // namespace sonde::test
