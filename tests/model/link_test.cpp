// Links: their shapes, and the responses that they are for.
#include <algorithm>

#include "fixtures.h"
#include "sonde/model/fit/link_forms.h"

namespace sonde::gp {
namespace {

struct Comparison {
  /// The default model's RMSE over that of a stationary one.
  double ratio = 0;
  double coverage = 0;
};

// Over several data sets; `run` gives one run where the mean is its first argument.
Comparison compare_with_stationary(int factors, int points, const Response& truth,
                                   const std::function<double(double, Random&)>& run) {
  constexpr int kSets = 6;
  const Space space = make_unit_cube(factors);
  double default_rmse = 0;
  double stationary = 0;
  double coverage = 0;
  for (int seed = 1; seed <= kSets; ++seed) {
    Random random(seed);
    const Dataset dataset = simulate(
        factors == 1 ? make_line_design(points) : make_random_design(space, points, random), 5,
        [&](const Location& location) { return run(truth(location), random); });
    const std::vector<Location> test_locations = make_random_design(space, 200, random);
    const Accuracy actual = measure_accuracy(*fit_model(space, dataset, {}), test_locations, truth);
    default_rmse += actual.rmse;
    coverage += actual.coverage / kSets;
    stationary +=
        measure_accuracy(*fit_model(space, dataset, {.kind = ModelKind::sk}), test_locations, truth)
            .rmse;
  }
  return {default_rmse / stationary, coverage};
}

}  // namespace

TEST_CASE("each link's slope and inverse agree with its response") {
  const LinkForm& form = get_link_forms()[GENERATE(range<std::size_t>(0, get_link_forms().size()))];
  const Link link{form.function, 3, GENERATE(2.0, -0.5), -0.4, 1.3};
  for (const double field : {-4.0, -1.0, 0.1, 0.6, 0.9, 3.0}) {
    CAPTURE(form.description, link.size, field);
    constexpr double kStep = 1e-5;
    const double rise = link.response(field + kStep) - link.response(field - kStep);
    CHECK(link.derivative(field) == Approx(rise / (2 * kStep)).epsilon(1e-6));
    CHECK(link.inverse(link.response(field)) == Approx(field).epsilon(1e-9));
    CHECK(link.variance(field, 1e-6) ==
          Approx(1e-6 * square(link.derivative(field))).epsilon(1e-4));
  }
}

TEST_CASE("a plateau's level is found without bias, and an even slope has none") {
  constexpr int kSets = 200;
  const Vector derivative = Vector::LinSpaced(100, 0, 10);
  const Vector capped = derivative.cwiseMin(6);
  const Vector sd = Vector::Constant(100, 0.2);
  Random random(1);
  double bias = 0;
  double squared_z = 0;
  for (int set = 0; set < kSets; ++set) {
    Vector mean = capped;
    for (double& value : mean) value += 0.2 * random.normal();
    const Plateau ceiling = find_upper_plateau({mean, sd, capped}).value();
    CHECK(find_lower_plateau({-mean, sd, -capped}).value().level == -ceiling.level);
    bias += (ceiling.level - 6) / kSets;
    squared_z += square(ceiling.level - 6) / ceiling.variance / kSets;
  }
  CHECK(bias == Approx(0).margin(0.01));
  CHECK(squared_z == Approx(1).margin(0.3));
  CHECK_FALSE(find_upper_plateau({derivative, sd / 4, derivative}));
}

TEST_CASE("a lower plateau is rejected if replications put some points far below it") {
  // The fitted noise includes lack of fit, and is ten times the replication noise.
  PointMeans means{Vector::LinSpaced(40, 17, 35), Vector::Constant(40, 7)};
  means.mean.tail(10).setLinSpaced(100, 600);
  REQUIRE(find_lower_plateau(means));
  for (const double mean : means.mean) means.runs.push_back({2, mean, 1, 1});
  CHECK_FALSE(find_lower_plateau(means));
  for (ReplicationSummary& runs : means.runs) runs.variance = 2 * square(7);
  CHECK(find_lower_plateau(means));
}

TEST_CASE("a saturating response is fitted better than a stationary model can") {
  const double sign = GENERATE(1, -1);
  const Comparison actual = compare_with_stationary(
      2, 60,
      [=](const Location& location) {
        return sign * std::min(5.0, 8 * location.point[0] + 3 * location.point[1]);
      },
      [](double mean, Random& random) { return mean + 0.2 * random.normal(); });
  CHECK(actual.ratio < 0.7);
  CHECK(actual.coverage > 0.9);
}

TEST_CASE("a response with a pole is fitted better than a stationary model can") {
  const double sign = GENERATE(1, -1);
  const Comparison actual = compare_with_stationary(
      1, 12, [=](const Location& location) { return sign / (1.05 - location.point[0]); },
      [](double mean, Random& random) { return mean * (1 + 0.15 * random.normal()); });
  CHECK(actual.ratio < 0.6);
  CHECK(actual.coverage > 0.9);
}

TEST_CASE("the reciprocal links improve the fit of a queue's mean wait") {
  const Response wait = [](const Location& location) {
    const double service_rate = 1.1 + 0.9 * location.point[0];
    return 1 / (service_rate * (service_rate - 1));
  };
  const ModelOptions without_links{
      .disabled_parts = {OptionalPart::reciprocal_link, OptionalPart::queue_link}};
  constexpr int kDatasetCount = 16;
  double mean_log_ratio = 0;
  for (int seed = 1; seed <= kDatasetCount; ++seed) {
    Random random(seed);
    const Dataset dataset = simulate(make_line_design(10), 3, [&](const Location& location) {
      return wait(location) * (1 + 0.05 * random.normal());
    });
    const auto measure_rmse = [&](const ModelOptions& options) {
      return measure_accuracy(*fit_model(make_unit_cube(1), dataset, options),
                              make_line_design(100), wait)
          .rmse;
    };
    mean_log_ratio += std::log(measure_rmse({}) / measure_rmse(without_links)) / kDatasetCount;
  }
  CHECK(std::exp(mean_log_ratio) < 0.85);
}

TEST_CASE("a peak on a flat baseline is fitted equally well at any offset") {
  const double floor = GENERATE(0, 10);
  const Comparison actual = compare_with_stationary(
      3, 100,
      [=](const Location& location) {
        const Point& x = location.point;
        return floor +
               5 * std::exp(-20 * square(x[0] - 0.4) - 10 * square(x[1] - 0.6) - 5 * square(x[2]));
      },
      [](double mean, Random& random) { return mean + 0.1 * random.normal(); });
  CHECK(actual.ratio < 0.6);
  CHECK(actual.coverage > 0.9);
}

TEST_CASE("under skewed noise, one outlier at a new point does not bias the fit") {
  const Response truth = [](const Location& location) { return 2 + location.point[0]; };
  Random random(GENERATE(1, 2, 3));
  Dataset dataset = simulate(make_line_design(10), 30, [&](const Location& location) {
    return truth(location) * std::exp(0.7 * random.normal() - 0.245);
  });
  dataset.points.insert(dataset.points.begin() + 5, make_design_point({{0.5}}, {{1, 25}}));
  CHECK(fit_model(make_unit_cube(1), dataset, {})->predict_mean(make_line_design(3))[1] ==
        Approx(2.5).margin(0.5));
}

}  // namespace sonde::gp
