// The default model on unreplicated designs: combinations of factors, skewed noise and outliers.
#include <algorithm>

#include "fixtures.h"
#include "sonde/model/data/outliers.h"
#include "sonde/model/fit/fit_plan.h"

namespace sonde::gp {
namespace {

Space make_box(int factor_count, double lower, double upper) {
  Space space = make_unit_cube(factor_count);
  for (Factor& factor : space.factors) {
    factor.lower = lower;
    factor.upper = upper;
  }
  return space;
}

using DrawRun = std::function<double(double mean, Random&)>;

struct Experiment {
  Space space;
  int run_count;
  Response truth;
  DrawRun draw_run;

  /// Averaged over seeds; the RMSE is in standard deviations of the response.
  Accuracy measure(int seed_count, const ModelOptions& options = {}) const {
    Accuracy average;
    for (int seed = 1; seed <= seed_count; ++seed) {
      Random random(seed);
      const Dataset dataset =
          simulate(make_random_design(space, run_count, random), 1,
                   [&](const Location& x) { return draw_run(truth(x), random); });
      const std::vector<Location> locations = make_random_design(space, 300, random);
      Vector values(locations.size());
      std::ranges::transform(locations, values.begin(), truth);
      const double sd = std::sqrt((values.array() - values.mean()).square().mean());
      const Accuracy accuracy =
          measure_accuracy(*fit_model(space, dataset, options), locations, truth);
      average.rmse += accuracy.rmse / sd / seed_count;
      average.coverage += accuracy.coverage / seed_count;
    }
    return average;
  }
};

double evaluate_sine(const Location& location) { return std::sin(6 * location.point[0]); }

Dataset replace_values(Dataset dataset, const std::vector<double>& values) {
  for (std::size_t k = 0; k < values.size(); ++k) {
    DesignPoint& point = dataset.points[5 + 17 * k];
    point.replicates[0].value = values[k];
    point = make_design_point(point.location, point.replicates);
  }
  return dataset;
}

}  // namespace

TEST_CASE("a saturating function of a ratio of products needs log inputs and a projection") {
  const Experiment experiment{
      make_box(6, 0.4, 2.5), 120,
      [](const Location& location) {
        const Point& x = location.point;
        return std::tanh(std::log(x[0] * x[1] * x[2] / (x[3] * x[4]))) + 0.1 * x[5];
      },
      [](double mean, Random& random) { return mean + 0.05 * random.normal(); }};
  const Accuracy accuracy = experiment.measure(3);
  CHECK(accuracy.coverage > 0.9);
  CHECK(accuracy.rmse <
        0.5 * experiment.measure(3, {.disabled_parts = {OptionalPart::projections}}).rmse);
  CHECK(accuracy.rmse <
        0.9 * experiment.measure(3, {.disabled_parts = {OptionalPart::log_inputs}}).rmse);
}

TEST_CASE("a queue that blows up in one corner is fitted from 60 runs with multiplicative noise") {
  Space space = make_box(2, 0.2, 0.95);
  space.factors[1].lower = 1;
  space.factors[1].upper = 2;
  const Experiment experiment{
      space, 60,
      [](const Location& x) { return x.point[0] / x.point[1] / (x.point[1] - x.point[0]); },
      [](double mean, Random& random) { return mean * (1 + 0.2 * random.normal()); }};
  const Accuracy accuracy = experiment.measure(12);
  CHECK(accuracy.rmse < 0.3);
  CHECK(accuracy.rmse <
        experiment.measure(12, {.disabled_parts = {OptionalPart::queue_link}}).rmse);
  CHECK(accuracy.coverage > 0.9);
}

TEST_CASE("single runs with skewed noise give intervals for the mean, not the mode") {
  const DrawRun exponential = [](double mean, Random& random) {
    return -mean * std::log(random.uniform());
  };
  const DrawRun mostly_zero = [&](double mean, Random& random) {
    return random.uniform() < 0.3 ? exponential(mean / 0.3, random) : 0;
  };
  const DrawRun shifted = [&](double mean, Random& random) {
    return mean - 4 + exponential(4, random);
  };
  const Response truth = [](const Location& x) { return std::exp(2 * x.point[0] + x.point[1]); };
  for (const DrawRun& draw_run : {exponential, mostly_zero, shifted})
    CHECK(Experiment{make_unit_cube(3), 150, truth, draw_run}.measure(6).coverage > 0.9);
}

TEST_CASE("gross outliers and failure codes do not change the fit, and fail validation") {
  const std::vector<double> outliers = GENERATE(
      values<std::vector<double>>({{1000}, {-9999}, {-9999, -9999, -9999}, {1e30, -500, 800}}));
  const int replications = GENERATE(1, 2);
  CAPTURE(outliers, replications);
  Random random(1);
  const Space space = make_unit_cube(1);
  const Dataset clean =
      simulate(make_line_design(60), replications, add_noise(evaluate_sine, 0.3, random));
  const Dataset dataset = replace_values(clean, outliers);
  const ModelPtr model = fit_model(space, dataset, {});
  const std::vector<Location> grid = make_line_design(21);
  CHECK(measure_accuracy(*model, grid, evaluate_sine).rmse <
        1.3 * measure_accuracy(*fit_model(space, clean, {}), grid, evaluate_sine).rmse);
  REQUIRE(model->compute_loo().size() == 60);
  CHECK(std::abs(model->compute_loo()[5].normal_score) > 3);
  CHECK(restore_model(space, dataset, {}, serialize_parameters(*model))->predict_mean(grid) ==
        model->predict_mean(grid));
}

TEST_CASE("heavy tails, rare events and confirmed extremes are not screened as outliers") {
  const Space space = make_unit_cube(1);
  Random random(1);
  const auto count_screened = [&](const Response& run) {
    int count = 0;
    for (int trial = 0; trial < 200; ++trial)
      count += find_gross_outliers(space, simulate(make_line_design(200), 1, run)).empty() ? 0 : 1;
    return count;
  };
  // The significance level allows about one of 200.
  CHECK(count_screened([&](const Location&) { return std::exp(2 * random.normal()); }) <= 3);
  CHECK(count_screened([&](const Location&) { return std::pow(random.uniform(), -0.7); }) <= 3);
  CHECK(count_screened([&](const Location&) { return random.uniform() < 0.01 ? 1e3 : 0.0; }) == 0);
  CHECK(count_screened(
            [&](const Location& x) { return x.point[0] > 0.95 ? 1e6 : random.normal(); }) == 0);
  CHECK(count_screened([&](const Location& x) {
          return (x.point[0] > 0.99 ? 100 : 0) + random.normal();
        }) == 0);
}

}  // namespace sonde::gp
