// Qualitative factors, fidelities, and outputs as levels.
#include <fmt/format.h>

#include "fixtures.h"

namespace sonde::gp {
namespace {

// Each level at its own six points, one in each sixth of the range.
std::vector<Location> make_stratified_design(int levels, Random& random) {
  std::vector<Location> design;
  for (int level = 0; level < levels; ++level) {
    for (int i = 0; i < 6; ++i) design.push_back({{(i + random.uniform()) / 6, 1.0 * level}});
  }
  return design;
}

// The default model's RMSE over that of a default model for each level, summed over seeds.
double compute_joint_rmse_ratio(const Response& truth) {
  constexpr int kLevels = 4;
  double joint_error = 0;
  double separate_error = 0;
  for (int seed = 1; seed <= 10; ++seed) {
    Random random(seed);
    const Dataset dataset =
        simulate(make_stratified_design(kLevels, random), 5, add_noise(truth, 0.2, random));
    const ModelPtr joint = fit_model(make_unit_cube(1, kLevels), dataset, {});
    double together_squares = 0;
    double apart_squares = 0;
    for (std::size_t level = 0; level < kLevels; ++level) {
      std::vector<Location> test_locations = make_line_design(40);
      for (Location& check : test_locations) check.point.push_back(static_cast<double>(level));
      const Dataset expected_value{{&dataset.points[6 * level], &dataset.points[6 * level] + 6}};
      together_squares += square(measure_accuracy(*joint, test_locations, truth).rmse);
      apart_squares += square(
          measure_accuracy(*fit_model(make_unit_cube(1), expected_value, {}), test_locations, truth)
              .rmse);
    }
    joint_error += std::sqrt(together_squares);
    separate_error += std::sqrt(apart_squares);
  }
  return joint_error / separate_error;
}

double related_levels(const Location& location) {
  constexpr double kAmplitude[] = {1, 1.3, -1, 0.8, 1.1};
  const double x = location.point[0];
  const double z = location.point[1];
  return kAmplitude[static_cast<int>(z) % 5] * (2 * std::sin(10 * x) + x) + z + 0.1 * z * x;
}

double evaluate_multifidelity_function(const Location& location) {
  const double x = location.point[0];
  const double low = std::sin(9 * x);
  const double middle = 1.6 * low + std::cos(4 * x);
  return location.fidelity == 0 ? low : location.fidelity == 1 ? middle : 0.8 * middle - x * x + 3;
}

Dataset make_multifidelity_dataset(int fidelities, double sd) {
  std::vector<Location> design;
  for (int fidelity = 0; fidelity < fidelities; ++fidelity) {
    for (const Location& location : make_line_design(fidelity == 0   ? 21
                                                     : fidelity == 1 ? 11
                                                                     : 6,
                                                     fidelity))
      design.push_back(location);
  }
  Random random(8);
  return simulate(design, 4, add_noise(evaluate_multifidelity_function, sd, random));
}

}  // namespace

TEST_CASE("SKQ gives the dense formulas at its own estimates, for each form") {
  Random random(2);
  const Space space = make_unit_cube(1, 3);
  const Dataset dataset =
      simulate(make_stratified_design(3, random), 4, add_noise(related_levels, 0.4, random));
  for (const auto& form : kQualitativeKinds) {
    INFO(form.name);
    const ModelOptions options{.kind = ModelKind::skq,
                               .kernel = KernelKind::gaussian,
                               .noise = NoiseKind::sample,
                               .qualitative = form.value};
    const ModelPtr model = fit_model(space, dataset, options);
    const ModelSummary summary = model->summary();
    const auto& hyperparameters = summary.hyperparameters;
    const auto& table = summary.level_correlations.at(0).matrix;
    const auto kernel = [&](const Location& a, const Location& b) {
      const double level = table[static_cast<int>(a.point[1])][static_cast<int>(b.point[1])];
      return hyperparameters.at("variance") * level *
                 std::exp(-hyperparameters.at("theta.x1") * square(a.point[0] - b.point[0])) +
             (a.point[1] == b.point[1] ? hyperparameters.at("variance.z") : 0);
    };
    check_agreement(*model, {dataset, kernel, constant_basis},
                    make_random_design(space, 4, random));
    if (form.value == QualitativeKind::ec || form.value == QualitativeKind::mc) {
      CHECK(table[0][2] >= 0);
    } else {
      CHECK(table[0][2] < -0.8);
    }
  }
}

TEST_CASE("related levels share their data, and unrelated ones do little harm") {
  const double related = compute_joint_rmse_ratio(related_levels);
  const double unrelated = compute_joint_rmse_ratio([](const Location& location) {
    const double x = location.point[0];
    const double curves[] = {2 * std::sin(7 * x), 8 * square(x - 0.5), 2 * std::cos(11 * x),
                             3 * std::exp(-20 * square(x - 0.7))};
    return curves[static_cast<int>(location.point[1])];
  });
  INFO(fmt::format("related {:.3f}, unrelated {:.3f}", related, unrelated));
  CHECK(related <= 0.75);
  CHECK(unrelated <= 1.1);
}

TEST_CASE("the signs of the correlations of twenty levels are recovered") {
  Random random(1);
  const Dataset dataset =
      simulate(make_stratified_design(20, random), 2, add_noise(related_levels, 0.2, random));
  const auto table =
      fit_model(make_unit_cube(1, 20), dataset, {})->summary().level_correlations.at(0).matrix;
  for (int level = 1; level < 20; ++level) CHECK(table[0][level] * (level % 5 == 2 ? -1 : 1) > 0.8);
}

TEST_CASE("a level with no data gets a wide interval, unless its neighbours are in order") {
  Random random(3);
  const Response truth = [](const Location& location) {
    return std::sin(5 * location.point[0] + 0.2 * location.point[1]);
  };
  std::vector<Location> design = make_stratified_design(5, random);
  design.erase(design.begin() + 12, design.begin() + 18);
  const Dataset dataset = simulate(design, 4, add_noise(truth, 0.05, random));
  const std::vector<Location> location{{{0.5, 1}}, {{0.5, 2}}};
  Space space = make_unit_cube(1, 5);
  const ModelPtr unordered = fit_model(space, dataset, {});
  CHECK(unordered->predict(location)[1].variance > 50 * unordered->predict(location)[0].variance);
  CHECK_THAT(unordered->summary().notes.at(0), test::has("z = l2"));
  space.factors[1].ordered = true;
  const Prediction ordered =
      fit_model(space, dataset, {.qualitative = QualitativeKind::ec})->predict(location)[1];
  CHECK(ordered.mean == Approx(truth(location[1])).margin(0.1));
}

TEST_CASE("levels correlate more within their group") {
  Random random(3);
  Space space = make_unit_cube(1, 4);
  space.factors[1].groups = {0, 0, 1, 1};
  const Response truth = [](const Location& location) {
    return std::sin((location.point[1] < 2 ? 4 : 9) * location.point[0]);
  };
  const Dataset dataset =
      simulate(make_stratified_design(4, random), 4, add_noise(truth, 0.05, random));
  const auto table = fit_model(space, dataset, {.qualitative = QualitativeKind::ec})
                         ->summary()
                         .level_correlations.at(0)
                         .matrix;
  CHECK(table[0][1] > 0.9);
  CHECK(table[0][2] < 0.6);
}

TEST_CASE("levels alone, with different noise, need no numeric factor") {
  Random random(6);
  const Dataset dataset = simulate({{{0}}, {{1}}, {{2}}}, 40, [&](const Location& location) {
    return 10 * location.point[0] + (location.point[0] == 1 ? 2 : 0.2) * random.normal();
  });
  const auto actual = fit_model(make_unit_cube(0, 3), dataset, {})
                          ->predict(std::vector<Location>{{{0}}, {{1}}, {{2}}});
  for (int level = 0; level < 3; ++level) {
    const ReplicationSummary& expected_value = dataset.points[level].summary;
    CHECK(actual[level].mean == Approx(expected_value.mean).margin(0.05));
    CHECK(actual[level].noise_variance == Approx(expected_value.variance).epsilon(0.3));
    CHECK(actual[level].variance == Approx(expected_value.variance / 40).epsilon(0.3));
  }
}

TEST_CASE("outputs of any units can be fitted jointly") {
  Random random(9);
  const Response first = [](const Location& location) { return std::sin(9 * location.point[0]); };
  const Response second = [&](const Location& location) { return 5e6 - 1e6 * first(location); };
  std::vector<Dataset> datasets{simulate(make_line_design(15), 4, add_noise(first, 0.02, random)),
                                simulate(make_line_design(15), 4, add_noise(second, 8e5, random))};
  datasets[0].name = "wait";
  datasets[1].name = "cost";
  const ModelOptions options{.joint_outputs = true};
  const std::vector<ModelPtr> joint = fit_models(make_unit_cube(1), datasets, options);
  const ModelPtr alone = fit_model(make_unit_cube(1), datasets[1], {});
  CHECK(measure_accuracy(*joint[1], make_line_design(50), second).rmse <
        0.8 * measure_accuracy(*alone, make_line_design(50), second).rmse);
  CHECK(joint[0]->summary().level_correlations.at(0).matrix[0][1] < -0.8);
  CHECK(joint[0]->summary().level_correlations.at(0).levels.at(1) == "cost");
  CHECK(joint[1]->compute_loo().size() == 15);
  const std::vector states{serialize_parameters(*joint[0]), serialize_parameters(*joint[1])};
  CHECK(restore_models(make_unit_cube(1), datasets, options, states)
            .at(1)
            ->predict_mean(make_line_design(5)) == joint[1]->predict_mean(make_line_design(5)));
}

TEST_CASE("SCK gives the dense stacked formulas, for two and three fidelities") {
  const int fidelities = GENERATE(2, 3);
  const FidelityFit fit = GENERATE(FidelityFit::stepwise, FidelityFit::joint);
  Space space = make_unit_cube(1);
  space.fidelity_count = fidelities;
  const Dataset dataset = make_multifidelity_dataset(fidelities, 0.2);
  const ModelPtr model = fit_model(space, dataset,
                                   {.kind = ModelKind::sck,
                                    .kernel = KernelKind::gaussian,
                                    .noise = NoiseKind::sample,
                                    .fidelity_fit = fit});
  const ModelSummary summary = model->summary();
  const auto carried = [&](int from, int to) {
    double product = from <= to ? 1 : 0;
    for (int l = from; l < to; ++l) product *= summary.fidelity_links[l].scale;
    return product;
  };
  const auto kernel = [&](const Location& a, const Location& b) {
    double sum = 0;
    for (int l = 0; l < fidelities; ++l) {
      const std::string prefix = l == 0 ? "" : fmt::format("discrepancy{}.", l);
      sum += carried(l, a.fidelity) * carried(l, b.fidelity) *
             summary.hyperparameters.at(prefix + "variance") *
             std::exp(-summary.hyperparameters.at(prefix + "theta.x1") *
                      square(a.point[0] - b.point[0]));
    }
    return sum;
  };
  const DenseKriging dense(dataset, kernel, [&](const Location& location) {
    std::vector<double> basis(fidelities);
    for (int l = 0; l < fidelities; ++l) basis[l] = carried(l, location.fidelity);
    return basis;
  });
  check_agreement(*model, dense, {{{0.33}, fidelities - 1}, {{0.41}, 0}, {{0.9}, 1}});
  CHECK(summary.log_likelihood == Approx(dense.log_likelihood));
  CHECK(summary.fidelity_links[0].scale == Approx(1.6).margin(0.3));
}

TEST_CASE("the joint refinement raises the stepwise likelihood") {
  Space space = make_unit_cube(1);
  space.fidelity_count = 2;
  ModelOptions options{.kind = ModelKind::sck, .kernel = KernelKind::gaussian};
  const double joint =
      fit_model(space, make_multifidelity_dataset(2, 0.5), options)->summary().log_likelihood;
  options.fidelity_fit = FidelityFit::stepwise;
  CHECK(joint >
        fit_model(space, make_multifidelity_dataset(2, 0.5), options)->summary().log_likelihood);
}

TEST_CASE("low-fidelity runs improve the default model, with levels and without nesting") {
  Random random(12);
  Space space = make_unit_cube(1, 2);
  const Response truth = [](const Location& location) {
    return evaluate_multifidelity_function(location) + location.point[1] * location.point[0];
  };
  const Dataset high_fidelity =
      simulate(make_random_design(space, 10, random, 1), 2, add_noise(truth, 0.05, random));
  Dataset both = simulate(make_random_design(space, 60, random), 2, add_noise(truth, 0.1, random));
  both.points.insert(both.points.end(), high_fidelity.points.begin(), high_fidelity.points.end());
  space.fidelity_count = 2;
  const std::vector<Location> test_locations = make_random_design(space, 200, random, 1);
  const Accuracy helped = measure_accuracy(*fit_model(space, both, {}), test_locations, truth);
  CHECK(helped.rmse <
        0.6 * measure_accuracy(*fit_model(space, high_fidelity, {}), test_locations, truth).rmse);
  // One dataset: the errors of a fit to 10 high-fidelity points are strongly correlated, so its
  // coverage has a standard deviation near 0.1.
  CHECK(helped.coverage > 0.8);
}

}  // namespace sonde::gp
