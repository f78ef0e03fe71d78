// The default model on degenerate data, and its reproducibility.
#include <algorithm>

#include "fixtures.h"
#include "sonde/base/parallel.h"

namespace sonde::gp {
namespace {

double evaluate_test_function(const Location& location) {
  return std::sin(6 * location.point[0]) + 2 * location.point.back();
}

std::vector<Run> to_runs(const Dataset& dataset) {
  std::vector<Run> runs;
  for (const DesignPoint& design_point : dataset.points) {
    for (const Replicate& run : design_point.replicates) {
      runs.push_back({.point = design_point.location.point,
                      .replication = run.number,
                      .result = {RunStatus::ok, {{run.value}}}});
    }
  }
  return runs;
}

// Noise that is nine tenths shared between all runs of one number.
Dataset make_shared_noise_dataset(const std::vector<int>& counts, bool common, int seed) {
  Random random(seed);
  std::vector<double> shared(*std::max_element(counts.begin(), counts.end()));
  Dataset dataset{.common_random_numbers = common};
  const std::vector<Location> design = make_line_design(static_cast<int>(counts.size()));
  for (std::size_t i = 0; i < design.size(); ++i) {
    for (double& draw : shared) draw = common && i > 0 ? draw : random.normal();
    std::vector<Replicate> runs(counts[i]);
    for (int r = 0; r < counts[i]; ++r)
      runs[r] = {r + 1, evaluate_test_function(design[i]) + shared[r] + 0.1 * random.normal()};
    dataset.points.push_back(make_design_point(design[i], runs));
  }
  return dataset;
}

}  // namespace

TEST_CASE("noise about zero is not taken for a small output of one sign") {
  Random random(1);
  double coverage = 0;
  constexpr int kRepeats = 8;
  const Response zero = [](const Location&) { return 0.0; };
  for (int repeat = 0; repeat < kRepeats; ++repeat) {
    const Dataset dataset = simulate(make_line_design(50), 8, add_noise(zero, 1, random));
    coverage +=
        measure_accuracy(*fit_model(make_unit_cube(1), dataset, {}), make_line_design(11), zero)
            .coverage /
        kRepeats;
  }
  CHECK(coverage > 0.9);
}

TEST_CASE("points that differ by rounding are one point") {
  Space space = make_unit_cube(1);
  space.factors[0].lower = -1;
  const Dataset dataset =
      simulate({{{0.3}}, {{0.1 + 0.2}}, {{0.0}}, {{-0.0}}, {{0.3001}}}, 1, evaluate_test_function);
  const Dataset collapsed = make_dataset(space, to_runs(dataset), 0);
  REQUIRE(collapsed.points.size() == 3);
  CHECK(collapsed.points[0].summary.count == 2);
  CHECK(collapsed.points[1].location.point[0] == 0.3);
}

TEST_CASE("hundreds of noise-free points, some nearly equal, are interpolated") {
  std::vector<Location> design = make_line_design(300);
  design.push_back({{design[100].point[0] + 1e-9}});
  const int replications = GENERATE(1, 2);
  for (const ModelOptions& options :
       {ModelOptions{}, ModelOptions{.kind = ModelKind::kriging, .kernel = KernelKind::gaussian}}) {
    const ModelPtr model = fit_model(
        make_unit_cube(1), simulate(design, replications, evaluate_test_function), options);
    CHECK(measure_accuracy(*model, make_line_design(77), evaluate_test_function).rmse < 1e-4);
    if (replications > 1) CHECK(model->summary().deterministic);
  }
}

TEST_CASE("a dozen single runs of a polynomial are fitted as noise-free") {
  const Response cubic = [](const Location& location) {
    return 40 * (location.point[0] - 0.1) * (location.point[0] - 0.5) * (location.point[0] - 0.8);
  };
  Random random(GENERATE(1, 2, 3));
  const ModelPtr model = fit_model(
      make_unit_cube(1), simulate(make_random_design(make_unit_cube(1), 12, random), 1, cubic), {});
  CHECK(measure_accuracy(*model, make_line_design(30), cubic).rmse < 0.03);
}

TEST_CASE("a periodic response does not select a saturating link") {
  const Response wave = [](const Location& location) {
    return (1 - 2 * location.point[1]) * std::cos(11 * location.point[0]);
  };
  Random random(GENERATE(1, 2, 3));
  const Space space = make_unit_cube(1, 2);
  const Dataset dataset =
      simulate(make_random_design(space, 24, random), 20, add_noise(wave, 0.1, random));
  const std::vector<Location> test_locations = make_random_design(space, 100, random);
  const ModelPtr plain =
      fit_model(space, dataset, {.kind = ModelKind::skq, .kernel = KernelKind::gaussian});
  CHECK(measure_accuracy(*fit_model(space, dataset, {}), test_locations, wave).rmse <
        1.5 * measure_accuracy(*plain, test_locations, wave).rmse);
}

TEST_CASE("a constant output is predicted as that constant") {
  const int replications = GENERATE(1, 3);
  for (const auto& kind : kModelKinds) {
    INFO(kind.name);
    const Dataset dataset =
        simulate(make_line_design(8), replications, [](const Location&) { return 7.1; });
    for (const Prediction& actual : fit_model(make_unit_cube(1), dataset, {.kind = kind.value})
                                        ->predict(make_line_design(4))) {
      CHECK(actual.mean == Approx(7.1));
      CHECK(actual.variance < 0.01);
    }
  }
}

TEST_CASE("one to three points, and a constant factor, give finite answers for every kind") {
  const int points = GENERATE(1, 2, 3);
  const int replications = GENERATE(1, 3);
  Space space = make_unit_cube(2);
  space.factors[1].lower = space.factors[1].upper = 2;
  Random random(points);
  const Dataset dataset = simulate(make_random_design(space, points, random), replications,
                                   add_noise(evaluate_test_function, 0.2, random));
  for (const auto& kind : kModelKinds) {
    INFO(kind.name << " on " << points << " x " << replications);
    const ModelPtr model =
        fit_model(space, dataset, {.kind = kind.value, .trend = TrendKind::linear});
    for (const Prediction& actual : model->predict(make_random_design(space, 3, random))) {
      CHECK(std::isfinite(actual.mean + actual.variance + actual.noise_variance));
      CHECK(actual.variance >= 0);
    }
    CHECK(std::isfinite(model->compute_loo()[0].residual));
  }
}

TEST_CASE("with no replications, or few, the noise comes from the likelihood") {
  Random random(4);
  Dataset dataset =
      simulate(make_line_design(120), 1, add_noise(evaluate_test_function, 0.3, random));
  // One identical pair of runs does not imply determinism.
  if (GENERATE(false, true))
    dataset.points[5] = simulate({make_line_design(120)[5]}, 2, evaluate_test_function).points[0];
  for (const ModelOptions& options :
       {ModelOptions{}, ModelOptions{.kind = ModelKind::sk, .kernel = KernelKind::matern52},
        ModelOptions{.noise = NoiseKind::sample}, ModelOptions{.noise = NoiseKind::pooled}}) {
    const ModelPtr model = fit_model(make_unit_cube(1), dataset, options);
    CHECK(std::sqrt(model->predict(make_line_design(3))[1].noise_variance) ==
          Approx(0.3).epsilon(0.3));
    CHECK(measure_accuracy(*model, make_line_design(50), evaluate_test_function).rmse < 0.12);
  }
}

TEST_CASE("noise that varies is found from single runs") {
  Random random(5);
  const Dataset dataset = simulate(make_line_design(300), 1, [&](const Location& location) {
    return evaluate_test_function(location) +
           0.05 * std::exp(3 * location.point[0]) * random.normal();
  });
  const std::vector<Location> location{{{0.1}}, {{0.9}}};
  const auto actual = fit_model(make_unit_cube(1), dataset, {})->predict(location);
  CHECK(std::sqrt(actual[0].noise_variance) == Approx(0.05 * std::exp(0.3)).epsilon(0.35));
  CHECK(std::sqrt(actual[1].noise_variance) == Approx(0.05 * std::exp(2.7)).epsilon(0.35));
}

TEST_CASE("four identical Bernoulli runs are not treated as noise-free") {
  int toss = 0;
  const Dataset dataset = simulate(make_line_design(9), 4, [&](const Location& location) {
    return location.point[0] == 0.5 ? 0.0 : 1.0 * (toss++ % 2);
  });
  for (const NoiseKind noise : {NoiseKind::smoothed, NoiseKind::sample}) {
    const Prediction actual =
        fit_model(make_unit_cube(1), dataset, {.noise = noise})->predict(make_line_design(3))[1];
    CHECK(actual.mean > 0.15);
    CHECK(actual.variance > 0.002);
  }
}

TEST_CASE("an output's own standard error is used as it is") {
  Dataset dataset;
  for (const Location& location : make_line_design(9)) {
    const bool uncertain = location.point[0] == 0.5;
    dataset.points.push_back(make_design_point(
        location,
        {{1, evaluate_test_function(location) + (uncertain ? 5 : 0), 1, uncertain ? 100 : 1e-4}}));
  }
  CHECK(measure_accuracy(*fit_model(make_unit_cube(1), dataset, {}), make_line_design(9),
                         evaluate_test_function)
            .rmse < 0.05);
}

TEST_CASE("neither units nor row order change the answer") {
  Random random(6);
  const Dataset dataset = simulate(make_random_design(make_unit_cube(2), 30, random), 3,
                                   add_noise(evaluate_test_function, 0.2, random));
  const std::vector<Location> test_locations = make_random_design(make_unit_cube(2), 5, random);
  const auto expected =
      fit_model(make_unit_cube(2), make_dataset(make_unit_cube(2), to_runs(dataset), 0), {})
          ->predict(test_locations);
  for (const double unit : {1e-15, 1e15}) {
    Space space = make_unit_cube(2);
    space.factors[0].upper = unit;
    std::vector<Run> runs = to_runs(dataset);
    random.shuffle(runs);
    for (Run& run : runs) {
      run.point[0] *= unit;
      run.result.outputs[0].value /= unit;
    }
    std::vector<Location> location = test_locations;
    for (Location& check : location) check.point[0] *= unit;
    const auto actual = fit_model(space, make_dataset(space, runs, 0), {})->predict(location);
    for (std::size_t i = 0; i < location.size(); ++i) {
      CHECK(actual[i].mean * unit == Approx(expected[i].mean).margin(1e-6));
      CHECK(actual[i].variance * unit * unit == Approx(expected[i].variance).epsilon(1e-4));
    }
  }
}

TEST_CASE("a fit is the same on any number of threads, and when restored from its state") {
  Random random(7);
  const Response peaked = [](const Location& location) {
    return std::exp(1.5 * evaluate_test_function(location));
  };
  const Dataset dataset = simulate(make_random_design(make_unit_cube(2), GENERATE(40, 420), random),
                                   2, add_noise(peaked, 0.5, random));
  const std::vector<Location> test_locations = make_random_design(make_unit_cube(2), 300, random);
  set_thread_count(1);
  const ModelPtr model = fit_model(make_unit_cube(2), dataset, {});
  const std::vector<Prediction> expected = model->predict(test_locations);
  CHECK_THAT(model->summary().description, test::has("logarithm"));
  set_thread_count(3);
  CHECK(serialize_parameters(*fit_model(make_unit_cube(2), dataset, {})) ==
        serialize_parameters(*model));
  const std::vector<Prediction> actual =
      restore_model(make_unit_cube(2), dataset, {}, serialize_parameters(*model))
          ->predict(test_locations);
  CHECK(std::equal(
      actual.begin(), actual.end(), expected.begin(), [](const Prediction& a, const Prediction& b) {
        return a.mean == b.mean && a.variance == b.variance && a.noise_variance == b.noise_variance;
      }));

  Dataset fewer = dataset;
  fewer.points.pop_back();
  CHECK(restore_model(make_unit_cube(2), fewer, {}, serialize_parameters(*model)) == nullptr);
  CHECK(restore_model(make_unit_cube(2), dataset, {}, {}) == nullptr);
  CHECK(measure_accuracy(*refit_model(*model, fewer), test_locations, peaked).rmse <
        1.5 * measure_accuracy(*model, test_locations, peaked).rmse);
}

TEST_CASE("the default intervals have nominal coverage") {
  double coverage = 0;
  for (int seed = 1; seed <= 12; ++seed) {
    Random random(seed);
    const Dataset dataset = simulate(make_random_design(make_unit_cube(2), 40, random), 3,
                                     add_noise(evaluate_test_function, 0.4, random));
    coverage +=
        measure_accuracy(*fit_model(make_unit_cube(2), dataset, {}),
                         make_random_design(make_unit_cube(2), 100, random), evaluate_test_function)
            .coverage /
        12;
  }
  CHECK(coverage == Approx(0.945).margin(0.045));
}

TEST_CASE("the sparse model is about as good as the exact one, and says that it is sparse") {
  Random random(8);
  const Dataset dataset = simulate(make_random_design(make_unit_cube(2), 300, random), 1,
                                   add_noise(evaluate_test_function, 0.3, random));
  const std::vector<Location> test_locations = make_random_design(make_unit_cube(2), 300, random);
  ModelOptions options{.kernel = KernelKind::matern52};
  const double exact = measure_accuracy(*fit_model(make_unit_cube(2), dataset, options),
                                        test_locations, evaluate_test_function)
                           .rmse;
  options.approximation = Approximation::sparse;
  const ModelPtr sparse = fit_model(make_unit_cube(2), dataset, options);
  CHECK(sparse->summary().sparse);
  CHECK(measure_accuracy(*sparse, test_locations, evaluate_test_function).rmse < 1.05 * exact);
}

TEST_CASE(
    "common random numbers reduce the error of differences, with fewer replications than points") {
  // Unequal counts put each point on its own offset, which only the covariance can undo.
  std::vector<int> counts(16);
  for (std::size_t i = 0; i < counts.size(); ++i) counts[i] = 2 + static_cast<int>(i * 5 % 7);
  const auto error_of_differences = [&](const Dataset& dataset) {
    const std::vector<Location> location = make_line_design(30);
    Vector errors = to_eigen(fit_model(make_unit_cube(1), dataset, {})->predict_mean(location));
    for (int i = 0; i < 30; ++i) errors[i] -= evaluate_test_function(location[i]);
    return (errors.array() - errors.mean()).matrix().norm();
  };
  double common = 0;
  double ignored = 0;
  double independent = 0;
  for (int seed = 1; seed <= 6; ++seed) {
    Dataset dataset = make_shared_noise_dataset(counts, true, seed);
    common += error_of_differences(dataset);
    dataset.common_random_numbers = false;
    ignored += error_of_differences(dataset);
    independent += error_of_differences(make_shared_noise_dataset(counts, false, seed));
  }
  CHECK(common < 0.25 * independent);
  CHECK(common < 0.6 * ignored);
}

TEST_CASE("shared noise does not average out of the response's level") {
  const ModelPtr model =
      fit_model(make_unit_cube(1), make_shared_noise_dataset(std::vector(20, 10), true, 1), {});
  const std::vector<Location> location = make_line_design(3);
  const Matrix covariance = model->compute_posterior(location)->compute_covariance({0, 3}, {0, 3});
  CHECK(covariance(1, 1) == Approx(model->predict(location)[1].noise_variance / 10).epsilon(0.6));
  CHECK(covariance(0, 0) + covariance(1, 1) - 2 * covariance(0, 1) < 0.1 * covariance(1, 1));
}

}  // namespace sonde::gp
