// Evidence about the noise: copied rows, short series and shared seeds.
#include <algorithm>
#include <array>

#include "fixtures.h"

namespace sonde::gp {
namespace {

Run make_run(double x, double value, std::int64_t seed = 0) {
  return {.point = {x}, .seed = seed, .result = {RunStatus::ok, {{value}}}};
}

ModelPtr fit_runs(const std::vector<Run>& runs) {
  return fit_model(make_unit_cube(1), make_dataset(make_unit_cube(1), runs, 0), {});
}

std::size_t count_replicates(const std::vector<Run>& runs) {
  std::size_t count = 0;
  for (const DesignPoint& point : make_dataset(make_unit_cube(1), runs, 0).points)
    count += point.replicates.size();
  return count;
}

}  // namespace

TEST_CASE("copies of rows do not change the fit") {
  const bool has_seeds = GENERATE(false, true);
  const int replication_count = GENERATE(1, 3);
  const int copy_count = GENERATE(3, 40);
  CAPTURE(has_seeds, replication_count, copy_count);
  Random random(1);
  std::vector<Run> runs;
  for (int i = 0; i < 12 * replication_count; ++i) {
    const double x = i % 12 / 11.0;
    const double value = std::round(1e5 * (10 * x + random.normal())) / 1e5;
    runs.push_back(make_run(x, value, has_seeds ? i + 1 : 0));
  }
  const Prediction expected = fit_runs(runs)->predict(make_line_design(3))[1];
  for (int i = 0; i < copy_count; ++i) runs.push_back(runs[random.uniform_index(runs.size())]);
  const ModelPtr model = fit_runs(runs);
  CHECK(model->predict(make_line_design(3))[1].mean == Approx(expected.mean));
  CHECK(model->predict(make_line_design(3))[1].variance == Approx(expected.variance));
  CHECK_THAT(model->summary().notes.at(0), test::has(std::to_string(copy_count) + " duplicates"));
}

TEST_CASE("equal binary, count, fractional, rounded and censored values are replications") {
  Random random(2);
  const std::vector<std::function<double(double)>> outputs{
      [&](double x) { return random.uniform() < x ? 1.0 : 0.0; },
      [&](double x) { return std::round(500 * x + 3 * random.normal()); },
      [&](double x) { return std::round(20 * x + 2 * random.normal()) / 37; },
      [&](double x) { return std::round(1000 * x + random.normal()) / 10; },
      [&](double x) { return std::min(x + random.normal(), std::numbers::egamma); }};
  for (const auto& draw_value : outputs) {
    std::vector<Run> runs;
    runs.reserve(60);
    for (int i = 0; i < 60; ++i) runs.push_back(make_run(i % 10 / 9.0, draw_value(i % 10 / 9.0)));
    CHECK(count_replicates(runs) == runs.size());
  }
}

TEST_CASE("ties are replications if the atoms depend on the point, or another output differs") {
  Random random(4);
  std::vector<Run> payouts;
  std::vector<Run> pairs;
  for (int i = 0; i < 200; ++i) {
    const double x = i % 10 / 9.0;
    payouts.push_back(make_run(x, random.uniform() < 0.3 ? std::exp(x + 0.1) : 0));
    pairs.push_back(make_run(x, std::exp(x + 0.1)));
    pairs.back().result.outputs.push_back({random.normal()});
  }
  CHECK(count_replicates(payouts) == payouts.size());
  CHECK(count_replicates(pairs) == pairs.size());
}

TEST_CASE("duplicated rows of coarse values do not make noisy data deterministic") {
  Random random(3);
  std::vector<Run> runs;
  runs.reserve(30);
  for (int i = 0; i < 30; ++i)
    runs.push_back(make_run(i / 29.0, std::round(10 * i / 29.0 + 1.5 * random.normal())));
  const double expected_se = fit_runs(runs)->predict(make_line_design(3))[1].se();
  for (int i = 0; i < 30; ++i) runs.push_back(runs[i]);
  const ModelPtr model = fit_runs(runs);
  CHECK_FALSE(model->summary().deterministic);
  CHECK(model->predict(make_line_design(3))[1].se() == Approx(expected_se).epsilon(0.3));
}

TEST_CASE("determinism needs distinct seeds, and without them the fitted nugget is negligible") {
  const Response truth = [](const Location& location) { return std::sin(5 * location.point[0]); };
  for (const bool has_seeds : {false, true}) {
    std::vector<Run> runs;
    runs.reserve(30);
    for (int i = 0; i < 30; ++i)
      runs.push_back(make_run(i % 15 / 14.0, truth({{i % 15 / 14.0}}), has_seeds ? i + 1 : 0));
    const ModelPtr model = fit_runs(runs);
    CHECK(model->summary().deterministic == has_seeds);
    CHECK(measure_accuracy(*model, make_line_design(50), truth).rmse < 1e-3);
  }
}

TEST_CASE("replications replace reported variances that are known to be too small") {
  std::vector<Run> runs{make_run(0, 1, 1), make_run(0, 5, 2), make_run(1, 2, 3)};
  const auto get_variance = [&](double reported_variance) {
    for (Run& run : runs) run.result.outputs[0].variance = reported_variance;
    return make_dataset(make_unit_cube(1), runs, 0).points[0].summary.variance;
  };
  CHECK(get_variance(4) == 4);
  CHECK(get_variance(0.1) == 8);
  runs[2].result.outputs[0].series_too_short = true;
  CHECK(get_variance(4) == 8);
}

TEST_CASE("shared seeds are matched by value, also after runs with private seeds") {
  Random random(5);
  const std::array shared_noise{0.9, -0.6, 1.2, -1.1};
  std::vector<Run> runs;
  for (int i = 0; i < 60; ++i) {
    const double x = i / 59.0;
    if (i % 10 == 0) runs.push_back(make_run(x, x + random.normal(), 100 + i));
    for (int k = 0; k < 4; ++k) {
      runs.push_back(make_run(x, x + shared_noise[k] + 0.1 * random.normal(), 1 + k));
      runs.back().replication = 2 + (i + k) % 4;
    }
  }
  const Space space = make_unit_cube(1);
  const ModelPtr model = fit_model(space, make_dataset(space, runs, 0, true), {});
  // Four seeds give 1.1 / sqrt(4); 246 independent runs would give about 0.08.
  CHECK(model->predict(make_line_design(3))[1].se() == Approx(0.55).epsilon(0.35));
}

TEST_CASE("the sparse model accounts for shared seeds as the exact one does") {
  const ModelKind kind = GENERATE(ModelKind::automatic, ModelKind::sk);
  Random random(4);
  const std::array shared_noise{0.9, -0.6, 1.2};
  std::size_t run_index = 0;
  Dataset dataset = simulate(make_line_design(120), 3, [&](const Location& location) {
    return std::sin(6 * location.point[0]) + shared_noise[run_index++ % 3] + 0.1 * random.normal();
  });
  dataset.common_random_numbers = true;
  ModelOptions options{.kind = kind, .kernel = KernelKind::matern52};
  const auto exact = fit_model(make_unit_cube(1), dataset, options)->predict(make_line_design(5));
  options.size_limits.exact = 100;
  const ModelPtr model = fit_model(make_unit_cube(1), dataset, options);
  REQUIRE(model->summary().sparse);
  const auto sparse = model->predict(make_line_design(5));
  for (std::size_t i = 0; i < exact.size(); ++i) {
    CHECK(sparse[i].se() == Approx(exact[i].se()).epsilon(0.2));
    CHECK(sparse[i].mean == Approx(exact[i].mean).margin(0.5 * exact[i].se()));
  }
}

}  // namespace sonde::gp
