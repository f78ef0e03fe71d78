// Quantiles, standard deviations and probabilities, against closed forms.
#include "model/fixtures.h"
#include "sonde/model/derived/derive.h"
#include "sonde/model/fit/fit.h"
#include "sonde/model/predict/statistics/pareto_tail.h"
#include "sonde/model/predict/statistics/rank_correction.h"
#include "sonde/model/predict/statistics/run_distribution.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

using Kind = Statistic::Kind;
/// The run at x whose rank is p.
using QuantileFunction = std::function<double(double x, double p)>;

/// One factor, x1, and one output, y.
struct DerivedStudy {
  DerivedStudy(const QuantileFunction& distribution, int count, std::uint64_t seed = 1,
               int replications = 4) {
    Random random(seed);
    for (const Location& location : make_line_design(count / replications)) {
      for (int r = 1; r <= replications; ++r) {
        const Measurement y{distribution(location.point[0], random.uniform())};
        runs.push_back({std::ssize(runs) + 1, 0, location.point, 0, r, 0, {RunStatus::ok, {y}}});
      }
    }
    measured = {fit_model(space, make_dataset(space, runs, 0), {})};
  }

  ModelPtr derive(Kind kind, const std::string& formula, double level = kNaN) const {
    const DerivedOutput output{"d", kind, level, Expression(formula, {{space.factors[0], {"y"}}})};
    return derive_models({space, {}, runs, measured}, {&output, 1})[0];
  }

  Space space = make_unit_cube(1);
  std::vector<Run> runs;
  std::vector<ModelPtr> measured;
};

double exponential_run(double x, double p) { return -(1 + 4 * x) * std::log1p(-p); }

TEST_CASE("the variance of a probability estimate matches quadrature") {
  for (const UncertainScore score : {UncertainScore{0, 0.1}, {1.5, 0.4}, {-2, 0.9}}) {
    double second_moment = 0;
    for (int i = -4000; i <= 4000; ++i) {
      const double error = i / 500.0;
      const double probability = normal_cdf((score.center + std::sqrt(score.fraction) * error) /
                                            std::sqrt(1 - score.fraction));
      second_moment += normal_pdf(error) * square(probability) / 500;
    }
    const ProbabilityEstimate estimate_cdf = score.to_estimate();
    CHECK(estimate_cdf.variance ==
          Approx(second_moment - square(estimate_cdf.mean)).epsilon(0.002));
    CHECK(UncertainScore::from_estimate(estimate_cdf).fraction ==
          Approx(score.fraction).epsilon(0.001));
  }
}

TEST_CASE("a rank correction integrates its density, and increases for any deviations") {
  Eigen::VectorXd deviations = Eigen::VectorXd::Zero(kShapeTerms);
  deviations[0] = 0.3;
  CHECK(RankCorrection(deviations)(0.3) ==
        Approx(0.3 + 0.3 * std::sqrt(3) * (0.09 - 0.3)).margin(1e-3));
  Random random(1);
  for (double& deviation : deviations) deviation = random.normal();
  const RankCorrection irregular(deviations);
  for (int i = 1; i <= 100; ++i) {
    CHECK(irregular(i / 100.0) > irregular((i - 1) / 100.0));
    CHECK(irregular.inverse(irregular(i / 100.0)) == Approx(i / 100.0));
  }
}

TEST_CASE("quantiles under a misspecified likelihood are covered, and beat normal quantiles") {
  const QuantileFunction distributions[] = {
      [](double x, double p) { return 3 * x + std::log(p); },
      [](double x, double p) { return std::sin(3 * x) - 2 * std::pow(1 - p, 3); },
      [](double x, double p) { return p < 0.2 + 0.6 * x ? p : 20 + 10 * x + 5 * p; }};
  const std::vector<Location> test_locations = make_line_design(15);
  double covered = 0;
  for (const QuantileFunction& distribution : distributions) {
    const DerivedStudy study(distribution, 400);
    const std::vector<Prediction> means = study.measured[0]->predict(test_locations);
    double own_error = 0;
    double normal_error = 0;
    for (const double level : {0.1, 0.5, 0.95}) {
      const auto actual = study.derive(Kind::quantile, "y", level)->predict(test_locations);
      for (std::size_t i = 0; i < test_locations.size(); ++i) {
        const double truth = distribution(test_locations[i].point[0], level);
        covered += actual[i].covers(truth) ? 1 : 0;
        own_error += std::abs(actual[i].mean - truth);
        normal_error +=
            std::abs(means[i].mean + normal_quantile(level) * means[i].noise_sd() - truth);
      }
    }
    CHECK(own_error < 0.7 * normal_error);
  }
  CHECK(covered / (9 * test_locations.size()) >= 0.9);
}

TEST_CASE(
    "an exponential run's sd and exceedance probability are estimated, and agree with its "
    "quantiles") {
  const DerivedStudy study(exponential_run, 400);
  const std::vector<Location> test_locations = make_line_design(15);
  const auto sd =
      measure_accuracy(*study.derive(Kind::sd, "y"), test_locations,
                       [](const Location& location) { return 1 + 4 * location.point[0]; });
  CHECK(sd.rmse < 0.5);
  CHECK(sd.coverage >= 0.9);
  const auto beyond_four = [](const Location& location) {
    return std::exp(-4 / (1 + 4 * location.point[0]));
  };
  for (const char* condition : {"y > 4", "4 < y", "2 * y - x1 >= 8 - x1", "y > 4 and x1 > -1"}) {
    INFO(condition);
    const auto probability =
        measure_accuracy(*study.derive(Kind::probability, condition), test_locations, beyond_four);
    CHECK(probability.rmse < 0.06);
    CHECK(probability.coverage >= 0.9);
  }
  const std::vector<Location> middle{{{0.5}}};
  const double upper = study.derive(Kind::quantile, "y", 0.9)->predict_mean(middle)[0];
  CHECK(study.derive(Kind::probability, fmt::format("y <= {}", upper))->predict(middle)[0].mean ==
        Approx(0.9).margin(0.002));
}

TEST_CASE("quantiles never cross, and those of counts are whole") {
  const DerivedStudy study([](double x, double p) { return std::floor(exponential_run(x, p)); },
                           120);
  const RunDistribution distribution(study.space, *study.measured[0]);
  std::vector<RunStatistics> distributions(9);
  distribution.visit(make_line_design(9), [&](std::size_t i, const RunStatistics& location) {
    distributions[i] = location;
  });
  for (const RunStatistics& location : distributions) {
    for (int i = 1; i < 49; ++i) {
      const double expected_value = location.estimate_quantile_mean(i / 50.0);
      CHECK(expected_value == std::abs(std::round(expected_value)));
      CHECK(expected_value <= location.estimate_quantile_mean((i + 1) / 50.0));
      CHECK(location.new_run_quantile(i / 50.0) <= location.new_run_quantile((i + 1) / 50.0));
    }
  }
  const auto probability = [&](const char* condition) {
    return study.derive(Kind::probability, condition)->predict_mean(make_line_design(3));
  };
  CHECK(probability("y > 1") == probability("y >= 2"));
  CHECK(probability("y >= 1")[1] == Approx(std::exp(-1 / 3.0)).margin(0.12));
}

TEST_CASE("an extreme quantile has a wide interval and a caveat") {
  const DerivedStudy study([](double x, double p) { return x + normal_quantile(p); }, 100);
  const std::vector<Location> middle{{{0.5}}};
  const ModelPtr far = study.derive(Kind::quantile, "y", 0.999);
  const ModelPtr near = study.derive(Kind::quantile, "y", 0.9);
  CHECK(far->predict(middle)[0].se() > 3 * near->predict(middle)[0].se());
  CHECK(far->predict(middle)[0].covers(0.5 + normal_quantile(0.999)));
  CHECK_FALSE(far->statistic().caveat.empty());
  CHECK(near->statistic().caveat.empty());
}

TEST_CASE("a generalized Pareto tail is recovered, with its asymptotic standard errors") {
  constexpr int kCount = 1000;
  const double shape = GENERATE(-0.2, 0.0, 0.4);
  const Eigen::VectorXd covariates = Eigen::VectorXd::Constant(1, 0.5);
  std::vector<Exceedance> exceedances;
  for (int i = 0; i < kCount; ++i) {
    const double survival = (i + 0.5) / kCount;
    const double excess =
        2 * (shape == 0 ? -std::log(survival) : (std::pow(survival, -shape) - 1) / shape);
    exceedances.push_back({excess, excess, 1, covariates});
  }
  const ParetoPosterior tail =
      ParetoTail(exceedances, Eigen::VectorXd::Ones(1)).evaluate(covariates);
  CHECK(std::exp(tail.mean[0]) == Approx(2).epsilon(0.05));
  CHECK(tail.mean[1] == Approx(shape).margin(0.02));
  // Smith (1987): the shape's variance is (1 + shape)^2 / n.
  CHECK(std::sqrt(tail.covariance(1, 1)) == Approx((1 + shape) / std::sqrt(kCount)).epsilon(0.15));
  CHECK(tail.to_hazard(tail.to_excess(3, 0)) == Approx(3));
}

TEST_CASE("extreme quantiles of light and heavy tails are covered by intervals of useful width") {
  const QuantileFunction distributions[] = {
      [](double x, double p) { return 3 * x + normal_quantile(p); },
      [](double x, double p) { return 3 * x + (1 + x) * student_quantile(p, 3); },
      [](double x, double p) { return 3 * x - std::log(-std::log(p)); },
      [](double x, double p) { return (1 + x) * std::pow(1 - p, -0.4); }};
  const std::vector<Location> locations = make_line_design(9);
  double covered = 0;
  std::vector<double> widths;
  for (std::size_t k = 0; k < 2 * std::size(distributions); ++k) {
    const QuantileFunction& distribution = distributions[k / 2];
    const DerivedStudy study(distribution, 2000, k + 1, 50);
    for (const double level : {0.001, 0.01, 0.99, 0.999}) {
      const auto actual = study.derive(Kind::quantile, "y", level)->predict(locations);
      for (std::size_t i = 0; i < locations.size(); ++i) {
        const double x = locations[i].point[0];
        covered += actual[i].covers(distribution(x, level)) ? 1 : 0;
        widths.push_back((actual[i].upper() - actual[i].lower()) /
                         std::abs(distribution(x, level) - distribution(x, 0.5)));
      }
    }
  }
  CHECK(covered / static_cast<double>(widths.size()) >= 0.9);
  std::ranges::sort(widths);
  CHECK(widths[widths.size() / 2] < 1);
}

TEST_CASE("the upper limits of a quantile and of its exceedance probability agree") {
  const DerivedStudy study(exponential_run, 2000, 1, 50);
  const std::vector<Location> location{{{0.3}}};
  const double limit = study.derive(Kind::quantile, "y", 0.99)->predict(location)[0].upper();
  CHECK(
      study.derive(Kind::probability, fmt::format("y > {}", limit))->predict(location)[0].upper() ==
      Approx(0.01).epsilon(0.02));
}

TEST_CASE("a small region with a heavy tail is not averaged away") {
  const auto distribution = [](double x, double p) {
    return x + normal_quantile(p) + (std::abs(x - 0.5) < 0.04 && p > 0.85 ? 4 : 0);
  };
  const DerivedStudy study(distribution, 2000, GENERATE(1, 2, 3), 20);
  const std::vector<Location> locations{{{0.5}}, {{0.1}}};
  const auto actual = study.derive(Kind::probability, "y > 4.5")->predict(locations);
  CHECK(actual[0].upper() > 0.15);
  CHECK(actual[1].upper() < 0.02);
}

TEST_CASE("no interval contradicts the runs at its own point") {
  const DerivedStudy study([](double x, double p) { return x + student_quantile(p, 2); }, 800, 1,
                           20);
  const std::vector<Location> locations = get_locations(study.measured[0]->dataset());
  const auto quantiles = study.derive(Kind::quantile, "y", 0.999)->predict(locations);
  const auto probabilities = study.derive(Kind::probability, "y > 10")->predict(locations);
  int exceeded = 0;
  for (const Run& run : study.runs) {
    const std::size_t i = (run.id - 1) / 20;
    const double value = run.result.outputs[0].value;
    // Any of 20 runs exceeds the 0.999 quantile with a probability under 2.5%.
    CHECK(value <= quantiles[i].upper() + 1e-9);
    if (value <= 10) continue;
    ++exceeded;
    CHECK(1 - std::pow(1 - probabilities[i].upper(), 20) > 0.0249);
  }
  CHECK(exceeded > 0);
}

TEST_CASE("the deterministic part of a formula adds no error") {
  const DerivedStudy study(exponential_run, 80);
  const std::vector<Location> location{{{0.3}}};
  const Prediction expected_value = study.measured[0]->predict(location)[0];
  const Prediction sum =
      study.derive(Kind::mean, "1000 * sin(40 * x1) + y - 2")->predict(location)[0];
  CHECK(sum.mean == Approx(expected_value.mean + 1000 * std::sin(12) - 2));
  CHECK(sum.upper() - sum.lower() == Approx(expected_value.upper() - expected_value.lower()));
  const Prediction exact = study.derive(Kind::mean, "x1^2")->predict(location)[0];
  CHECK(exact.mean == Approx(0.09));
  CHECK(exact.se() == 0);
}

TEST_CASE("derived outputs of an output of extreme size are those of a plain one, scaled") {
  const double huge = std::ldexp(1, 600);
  const DerivedStudy plain(exponential_run, 80);
  const DerivedStudy scaled_study([=](double x, double p) { return huge * exponential_run(x, p); },
                                  80);
  const std::vector<Location> location{{{0.3}}};
  const Prediction expected = plain.derive(Kind::quantile, "y", 0.8)->predict(location)[0];
  const Prediction actual = scaled_study.derive(Kind::quantile, "y", 0.8)->predict(location)[0];
  CHECK(actual.mean / huge == Approx(expected.mean).epsilon(0.02));
  CHECK(actual.se() / huge == Approx(expected.se()).epsilon(0.1));
  CHECK(scaled_study.derive(Kind::probability, "y > 2 * 2^600")->predict_mean(location)[0] ==
        Approx(plain.derive(Kind::probability, "y > 2")->predict_mean(location)[0]).margin(0.01));
}

}  // namespace
}  // namespace sonde::gp
