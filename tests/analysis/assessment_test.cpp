// The assessment on whole studies, and the anomalies that it names.
#include "sonde/analysis/validation/assessment.h"

#include <cmath>

#include "models.h"
#include "sonde/base/text.h"
#include "sonde/goals/goals.h"
#include "support/catch.h"

namespace sonde {
namespace {

using test::has;
using Simulator = std::function<double(const Point&, Random&)>;

const Space kPlane = test::make_box_space(2, 0, 1);
const ModelOptions kTextbook{.kind = ModelKind::sk, .kernel = KernelKind::matern52};

double hill(const Point& x) { return 3 + std::sin(4 * x[0]) + x[1]; }
double noisy_hill(const Point& x, Random& random) { return hill(x) + 0.1 * random.normal(); }

/// In rounds, as a study makes them.
std::vector<Run> simulate(const Simulator& simulator, std::size_t points, int replications,
                          std::uint64_t seed) {
  Random random(seed);
  std::vector<Run> runs;
  const std::vector<Point> design = make_design(kPlane, {DesignKind::sobol, points}, seed);
  for (int number = 1; number <= replications; ++number) {
    for (const Point& point : design) {
      runs.push_back({.id = std::ssize(runs) + 1,
                      .point = point,
                      .replication = number,
                      .result = {RunStatus::ok, {{simulator(point, random)}}}});
    }
  }
  return runs;
}

Validation fit_and_validate(const std::vector<Run>& runs, const ModelOptions& options = {},
                            const Goal& goal = *get_prediction_goal()) {
  const std::vector<ModelPtr> models{fit_model(kPlane, make_dataset(kPlane, runs, 0), options)};
  return validate_study({kPlane, options, runs, models}, goal, 0);
}

std::string get_assessment_text(const ValidationAssessment& assessment) {
  return assessment.headline + join(assessment.reasons);
}

void check_status_is_not_good(const Validation& validation) {
  const ValidationAssessment assessment = assess_validation(validation, kPlane, {});
  INFO(get_assessment_text(assessment));
  CHECK(assessment.status != ValidationStatus::good);
  CHECK_THAT(get_assessment_text(assessment), !has("error bars hold"));
}

TEST_CASE("a sound study is usually called good") {
  int good = 0;
  for (int seed = 1; seed <= 10; ++seed) {
    const ValidationStatus status =
        assess_validation(fit_and_validate(simulate(noisy_hill, 30, 4, seed), kTextbook), kPlane,
                          {})
            .status;
    good += status == ValidationStatus::good ? 1 : 0;
  }
  CHECK(good >= 7);
}

TEST_CASE("a sound study of noisy single runs is usually called good") {
  const auto simulator = [](const Point& x, Random& random) {
    return hill(x) + 0.5 * random.normal();
  };
  int good = 0;
  for (int seed = 1; seed <= 6; ++seed) {
    const Validation validation = fit_and_validate(simulate(simulator, 100, 1, seed));
    good += assess_validation(validation, kPlane, {}).status == ValidationStatus::good ? 1 : 0;
  }
  CHECK(good >= 4);
}

TEST_CASE("the assessment separates too few runs, weak factors and a wrong model") {
  const auto assess = [](const Simulator& simulator, std::size_t points, int replications,
                         const ModelOptions& options) {
    return assess_validation(
        fit_and_validate(simulate(simulator, points, replications, 1), options), kPlane, {});
  };
  const auto waves = [](const Point& x, Random& random) {
    return std::sin(9 * x[0]) * std::cos(8 * x[1]) + 0.05 * random.normal();
  };
  const ValidationAssessment sparse = assess(waves, 12, 2, {});
  CHECK(sparse.cause == ValidationCause::too_few_runs);
  CHECK_THAT(sparse.headline, has("too few runs"));
  CHECK(sparse.inflation == 1);

  // With so few points, the limit on the factors' effect is often too wide to call them weak.
  int weak = 0;
  for (int seed = 1; seed <= 6; ++seed) {
    const auto noise = [](const Point&, Random& random) { return random.normal(); };
    const ValidationAssessment flat =
        assess_validation(fit_and_validate(simulate(noise, 100, 1 + seed % 3, seed)), kPlane, {});
    weak += flat.cause == ValidationCause::weak_factors ? 1 : 0;
    CHECK(flat.status != ValidationStatus::good);
  }
  CHECK(weak > 0);

  const ValidationAssessment plane =
      assess(waves, 40, 3, {.kind = ModelKind::ols, .trend = TrendKind::linear});
  CHECK(plane.cause == ValidationCause::wrong_model);
  CHECK_THAT(plane.headline, has("model is wrong"));
  CHECK(plane.inflation > 2);
}

TEST_CASE("components that disagree over much of the region prevent the status good") {
  Validation validation = fit_and_validate(simulate(noisy_hill, 30, 4, 2), kTextbook);
  REQUIRE(assess_validation(validation, kPlane, {}).status == ValidationStatus::good);
  validation.diagnostics.region.disputed_fraction = 0.6;
  CHECK_THAT(assess_validation(validation, kPlane, {}).headline, has("disagree over 60%"));
  check_status_is_not_good(validation);
}

TEST_CASE("a corner that blows up, with one run a point, is not rated good") {
  const auto queue = [](const Point& x, Random& random) {
    const double load = 0.5 + 0.6 * x[0] * x[1];
    return (load < 0.97 ? 1 / (1 - load) : 272) * std::exp(0.2 * random.normal());
  };
  std::vector<Run> runs = simulate(queue, 40, 1, GENERATE(1, 2, 3));
  runs[0].point = {1, 1};
  runs[0].result.outputs[0].value = 272;
  const Validation validation = fit_and_validate(runs);
  check_status_is_not_good(validation);
  if (validation.diagnostics.unreplicated) {
    CHECK_THAT(get_assessment_text(assess_validation(validation, kPlane, {})),
               has("noise and misfit cannot be told apart"));
  }
}

TEST_CASE("a quarter of the runs being garbage is not rated good") {
  const double size = GENERATE(30.0, 1000.0, 1e9);
  const auto faulty = [size](const Point& x, Random& random) {
    return random.uniform() < 0.25 ? size * random.uniform() : noisy_hill(x, random);
  };
  check_status_is_not_good(fit_and_validate(simulate(faulty, 30, GENERATE(1, 4), 1)));
}

TEST_CASE("neither a hopeless R^2 nor numerical trouble is rated good") {
  Validation validation = fit_and_validate(simulate(noisy_hill, 30, 4, 2), kTextbook);
  REQUIRE(assess_validation(validation, kPlane, {}).status == ValidationStatus::good);
  SECTION("R^2") {
    validation.errors.r2 = -1747;
    CHECK_THAT(assess_validation(validation, kPlane, {}).headline,
               has("worse than the plain average"));
  }
  SECTION("trouble") {
    validation.diagnostics.warnings = {"The search did not converge."};
    CHECK_THAT(get_assessment_text(assess_validation(validation, kPlane, {})),
               has("did not converge"));
  }
  check_status_is_not_good(validation);
}

TEST_CASE("misfit that the model takes for noise is shown up by replications") {
  const auto ripple = [](const Point& x, Random& random) {
    return 10 * x[0] + 0.5 * std::sin(9 * x[1]) + 0.05 * random.normal();
  };
  const Validation validation = fit_and_validate(
      simulate(ripple, 30, 3, 1), {.kind = ModelKind::ols, .trend = TrendKind::linear});
  const ValidationAssessment assessment = assess_validation(validation, kPlane, {});
  CHECK(assessment.status == ValidationStatus::overconfident);
  CHECK_THAT(get_assessment_text(assessment), has("what the scatter of their own runs allows"));
}

TEST_CASE("a cross-validation fold that cannot be refitted is reported") {
  const std::vector<Run> runs = simulate(noisy_hill, 30, 4, 2);
  ModelParts parts = fit_model(kPlane, make_dataset(kPlane, runs, 0), {})->parts();
  parts.refit = [](const Dataset&) -> ModelPtr { throw std::runtime_error("singular matrix"); };
  const std::vector<ModelPtr> models{std::make_shared<FittedModel>(parts)};
  const Validation validation =
      validate_study({kPlane, {}, runs, models}, *get_prediction_goal(), 0);
  CHECK_THAT(get_assessment_text(assess_validation(validation, kPlane, {})),
             has("5 of 5 folds") && has("singular matrix"));
  check_status_is_not_good(validation);
}

TEST_CASE("recent forecasts that missed near the optimum reject the model there") {
  const std::vector<Run> runs = simulate(noisy_hill, 60, 2, 2);
  const auto assessment_if_missed_in = [&](int bad_batch) {
    Dataset sample = make_dataset(kPlane, runs, 0);
    for (DesignPoint& design_point : sample.points) {
      const bool near =
          std::hypot(design_point.location.point[0] - 1, design_point.location.point[1]) < 0.55;
      for (const int batch : {1, 2}) {
        design_point.forecast_errors.push_back(
            {near && batch == bad_batch ? 2.7 : 0.3, 0.5, batch});
      }
    }
    const std::vector<ModelPtr> models{fit_model(kPlane, sample, kTextbook)};
    return assess_validation(
        validate_study({kPlane, kTextbook, runs, models}, *make_optimum_goal({}), 0), kPlane, {});
  };
  CHECK(assessment_if_missed_in(1).status != ValidationStatus::overconfident);
  CHECK_THAT(assessment_if_missed_in(2).headline, has("too narrow near the best setting"));
}

TEST_CASE("outlier runs are named by their numbers") {
  std::vector<Run> runs = simulate(noisy_hill, 30, 2, 1);
  const double value = GENERATE(1e200, -1e30, 999.0, -99.0);
  runs[16].result.outputs[0].value = value;
  std::vector<std::int64_t> expected{17};
  if (GENERATE(false, true)) {
    for (const int id : {22, 35, 41, 58})
      runs[expected.emplace_back(id) - 1].result.outputs[0].value = value;
  }
  const Validation validation = fit_and_validate(runs, GENERATE(ModelOptions(), kTextbook));
  REQUIRE_FALSE(validation.diagnostics.anomalies.empty());
  CHECK(validation.diagnostics.anomalies[0].runs == expected);
  CHECK_THAT(get_assessment_text(assess_validation(validation, kPlane, {})), has("run 17 gave"));
  check_status_is_not_good(validation);
}

TEST_CASE("a segment of runs that disagrees with the rest is found") {
  const auto [points, replications] = GENERATE(std::pair(40, 3), std::pair(120, 1));
  std::vector<Run> runs = simulate(noisy_hill, points, replications, 1);
  for (int id = 45; id <= 64; ++id) runs[id - 1].result.outputs[0].value += 0.6;
  const Validation validation = fit_and_validate(runs);
  REQUIRE(validation.diagnostics.anomalies.size() == 1);
  const Anomaly& result = validation.diagnostics.anomalies[0];
  CHECK(result.kind == AnomalyKind::segment);
  CHECK(std::abs(result.runs.front() - 45) <= 2);
  CHECK(std::abs(result.runs.back() - 64) <= 2);
  check_status_is_not_good(validation);
}

TEST_CASE("heavy tails, probabilities, counts, zeros and two regimes are no anomalies") {
  const std::vector<Simulator> valid_simulators{
      [](const Point& x, Random& r) { return hill(x) * std::exp(1.5 * r.normal()); },
      [](const Point& x, Random& r) { return hill(x) / std::sqrt(r.uniform()); },
      [](const Point& x, Random& r) { return r.uniform() < 0.05 * x[0] ? 1.0 : 0.0; },
      [](const Point& x, Random& r) { return std::floor(-2 * x[0] * std::log(r.uniform())); },
      [](const Point& x, Random& r) { return r.uniform() < 0.15 ? 0 : 100 + noisy_hill(x, r); },
      [](const Point& x, Random& r) {
        return r.uniform() < 0.3 * x[0] ? 600 + 20 * r.normal() : 5 * r.uniform();
      },
      [](const Point& x, Random& r) { return std::exp(12 * x[0] + 0.1 * r.normal()); }};
  for (std::size_t k = 0; k < valid_simulators.size(); ++k) {
    int alarms = 0;
    for (int seed = 1; seed <= 20; ++seed) {
      const std::vector<Run> runs = simulate(valid_simulators[k], 30, 5, seed);
      const ModelPtr model = fit_model(kPlane, make_dataset(kPlane, runs, 0), kTextbook);
      for (const Anomaly& result : find_anomalies(kPlane, runs, 0, "y", model.get())) {
        alarms += result.kind == AnomalyKind::constant ? 0 : 1;
      }
    }
    CAPTURE(k);
    CHECK(alarms <= 1);
  }
}

}  // namespace
}  // namespace sonde
