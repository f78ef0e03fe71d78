#include <map>

#include "fixtures.h"
#include "sonde/base/error.h"

namespace sonde::gp {
namespace {

double wave(const Location& location) {
  return 4 + std::sin(6 * location.point[0]) + location.point[0];
}

Dataset make_wave_dataset(int points, int replications) {
  Random random(11);
  return simulate(make_line_design(points), replications, [&](const Location& location) {
    return wave(location) + (0.1 + 0.4 * location.point[0]) * random.normal();
  });
}

double correlation(KernelKind kernel, double h) {
  const double a3 = std::sqrt(3) * h;
  const double a5 = std::sqrt(5) * h;
  const std::map<KernelKind, double> values{
      {KernelKind::gaussian, std::exp(-h * h / 2)},
      {KernelKind::matern52, (1 + a5 + a5 * a5 / 3) * std::exp(-a5)},
      {KernelKind::matern32, (1 + a3) * std::exp(-a3)},
      {KernelKind::exponential, std::exp(-h)},
      {KernelKind::power_exponential, std::exp(-std::pow(h, 1.4))},
      {KernelKind::linear, std::max(1 - h, 0.0)}};
  return values.at(kernel);
}

DenseKriging::Kernel make_line_kernel(KernelKind kernel, double variance, double length) {
  return [=](const Location& a, const Location& b) {
    return variance * correlation(kernel, std::abs(a.point[0] - b.point[0]) / length);
  };
}

std::vector<double> quadratic_basis(const Location& location) {
  return {1, location.point[0], square(location.point[0])};
}

Vector compute_mean_variances(const Dataset& dataset) {
  std::vector<double> variances;
  variances.reserve(dataset.points.size());
  for (const DesignPoint& design_point : dataset.points)
    variances.push_back(design_point.summary.variance / design_point.summary.count);
  return to_eigen(variances);
}

const DenseKriging::Kernel kNoField = [](const Location&, const Location&) { return 0.0; };

}  // namespace

TEST_CASE("with fixed hyperparameters every kernel and trend gives the dense formulas") {
  Space space = make_unit_cube(2);
  space.factors[0].upper = 50;
  space.factors[1] = {.name = "x2", .lower = 1e-3, .upper = 1, .log_scale = true};
  Random random(1);
  const Dataset dataset =
      simulate(make_random_design(space, 15, random), 4, add_noise(wave, 0.5, random));
  for (const auto& kernel : kKernelKinds) {
    // Separate exponents cannot be fixed, and have a test of their own.
    if (kernel.value == KernelKind::automatic ||
        kernel.value == KernelKind::power_exponential_separate)
      continue;
    INFO(kernel.name);
    ModelOptions options{.kind = ModelKind::sk, .kernel = kernel.value, .noise = NoiseKind::sample};
    options.fixed = {2.0, {{"x1", 12}, {"x2", 3}}};
    if (kernel.value == KernelKind::power_exponential) options.fixed.power = 1.4;
    const auto covariance = [&](const Location& a, const Location& b) {
      return 2 * correlation(kernel.value, std::abs(a.point[0] - b.point[0]) / 12) *
             correlation(kernel.value, std::abs(std::log(a.point[1] / b.point[1])) / 3);
    };
    const DenseKriging plain(dataset, covariance, constant_basis);
    const ModelPtr model = fit_model(space, dataset, options);
    check_agreement(*model, plain, make_random_design(space, 4, random));
    CHECK(model->summary().log_likelihood == Approx(plain.log_likelihood));

    options.trend = TrendKind::quadratic;
    const DenseKriging curved(dataset, covariance, [](const Location& location) {
      const double a = location.point[0];
      const double b = std::log(location.point[1]);
      return std::vector{1.0, a, b, a * a, a * b, b * b};
    });
    check_agreement(*fit_model(space, dataset, options), curved,
                    make_random_design(space, 4, random));
  }
}

TEST_CASE("a rough factor gets a lower exponent than a smooth one, in the dense formulas") {
  const Space space = make_unit_cube(2);
  Random random(5);
  // A Brownian path along x1, whose exponent is 1, and a sine along x2.
  std::vector<double> path{0};
  while (path.size() < 1001) path.push_back(path.back() + 0.03 * random.normal());
  const Response response = [&](const Location& location) {
    return path[static_cast<std::size_t>(1000 * location.point[0])] +
           std::sin(5 * location.point[1]);
  };
  const Dataset dataset =
      simulate(make_random_design(space, 60, random), 3, add_noise(response, 0.01, random));
  const ModelPtr model = fit_model(space, dataset,
                                   {.kind = ModelKind::sk,
                                    .kernel = KernelKind::power_exponential_separate,
                                    .noise = NoiseKind::sample});
  const auto fit = model->summary().hyperparameters;
  CHECK(fit.at("power.x1") < 1.5);
  CHECK(fit.at("power.x2") > 1.9);
  const auto covariance = [&](const Location& a, const Location& b) {
    return fit.at("variance") *
           std::exp(-fit.at("theta.x1") *
                        std::pow(std::abs(a.point[0] - b.point[0]), fit.at("power.x1")) -
                    fit.at("theta.x2") *
                        std::pow(std::abs(a.point[1] - b.point[1]), fit.at("power.x2")));
  };
  check_agreement(*model, DenseKriging(dataset, covariance, constant_basis),
                  make_random_design(space, 4, random), 1e-4);
}

TEST_CASE("least squares fits the variogram at least as well as any point of a grid") {
  const Dataset dataset = make_wave_dataset(14, 5);
  const Vector noise = compute_mean_variances(dataset);
  for (const KernelKind kernel : {KernelKind::linear, KernelKind::gaussian}) {
    const auto squares = [&](double variance, double length) {
      double sum = 0;
      for (Index a = 0; a < noise.size(); ++a) {
        for (Index b = 0; b < a; ++b) {
          const DesignPoint& test_case = dataset.points[a];
          const DesignPoint& other = dataset.points[b];
          const double expected =
              variance + (noise[a] + noise[b]) / 2 -
              make_line_kernel(kernel, variance, length)(test_case.location, other.location);
          sum += square(square(test_case.summary.mean - other.summary.mean) / 2 - expected);
        }
      }
      return sum;
    };
    const ModelPtr model = fit_model(
        make_unit_cube(1), dataset,
        {.kernel = kernel, .noise = NoiseKind::sample, .estimation = Estimation::min_squares});
    const auto fit = model->summary().hyperparameters;
    const double variance = fit.at("variance");
    const double length = fit.at("lengthscale.x1");
    double min_value = kInfinity;
    for (int i = -30; i <= 10; ++i) {
      for (int j = -30; j <= 10; ++j)
        min_value = std::min(min_value, squares(std::exp(i / 10.0), std::exp(j / 10.0)));
    }
    CHECK(squares(variance, length) <= min_value * 1.0001);
    const DenseKriging dense(dataset, make_line_kernel(kernel, variance, length), constant_basis);
    check_agreement(*model, dense, make_line_design(5));
    CHECK(model->summary().log_likelihood == Approx(dense.log_likelihood));
  }
}

TEST_CASE("with shared levels, joint outputs have one mean and one variance") {
  Random random(4);
  const Response small = [](const Location& location) {
    return 0.2 * std::cos(5 * location.point[0]);
  };
  const std::vector<Dataset> datasets{
      make_wave_dataset(8, 4), simulate(make_line_design(8), 4, add_noise(small, 0.1, random))};
  const std::vector<ModelPtr> models = fit_models(make_unit_cube(1), datasets,
                                                  {.kernel = KernelKind::gaussian,
                                                   .noise = NoiseKind::sample,
                                                   .qualitative = QualitativeKind::uc,
                                                   .levels = LevelScales::shared,
                                                   .joint_outputs = true});
  const ModelSummary summary = models[0]->summary();
  const auto along_x =
      make_line_kernel(KernelKind::gaussian, summary.hyperparameters.at("variance"),
                       summary.hyperparameters.at("lengthscale.x1"));
  const double between = summary.level_correlations.at(0).matrix[0][1];
  Dataset stacked;
  for (std::size_t output = 0; output < datasets.size(); ++output) {
    for (DesignPoint design_point : datasets[output].points) {
      design_point.location.point.push_back(static_cast<double>(output));
      stacked.points.push_back(design_point);
    }
  }
  const DenseKriging dense(
      stacked,
      [&](const Location& a, const Location& b) {
        return along_x(a, b) * (a.point[1] == b.point[1] ? 1 : between);
      },
      constant_basis);
  for (std::size_t output = 0; output < datasets.size(); ++output) {
    const Prediction actual = models[output]->predict(std::vector<Location>{{{0.4}}})[0];
    const Location location{{0.4, static_cast<double>(output)}};
    CHECK(actual.mean == Approx(dense.mean(location)).margin(1e-6));
    CHECK(actual.variance == Approx(dense.covariance(location, location)).epsilon(1e-4));
  }
}

TEST_CASE("the mean squared error of a five-point design is 0.172115") {
  Dataset dataset;
  for (const auto& [x, variance] : {std::pair{0.0, 1.0}, {0.2, 4}, {0.45, 2}, {0.7, 9}, {1, 0.5}}) {
    dataset.points.push_back({{{x}}, {10, x, variance, 9}});
  }
  const ModelOptions options{.kernel = KernelKind::gaussian,
                             .noise = NoiseKind::sample,
                             .fixed = {2.0, {{"x1", std::sqrt(1.0 / 20)}}}};
  const ModelPtr model = fit_model(make_unit_cube(1), dataset, options);
  CHECK(model->predict(std::vector<Location>{{{0.45}}})[0].variance ==
        Approx(0.172115).margin(1e-6));
  CHECK(model->summary().hyperparameters.at("theta.x1") == Approx(10));
}

TEST_CASE("maximum likelihood is at least as high as anywhere on a grid") {
  const Dataset dataset = make_wave_dataset(12, 5);
  const ModelOptions options{
      .kind = ModelKind::sk, .kernel = KernelKind::gaussian, .noise = NoiseKind::sample};
  const ModelSummary summary = fit_model(make_unit_cube(1), dataset, options)->summary();
  const auto dense = [&](double variance, double length) {
    return DenseKriging(dataset, make_line_kernel(KernelKind::gaussian, variance, length),
                        constant_basis)
        .log_likelihood;
  };
  const double actual =
      dense(summary.hyperparameters.at("variance"), summary.hyperparameters.at("lengthscale.x1"));
  CHECK(actual == Approx(summary.log_likelihood));
  for (double variance = 0.1; variance < 10; variance *= 1.8) {
    for (double length = 0.05; length < 1; length *= 1.4)
      CHECK(dense(variance, length) <= actual + 1e-4);
  }
}

TEST_CASE("kriging and the nugget models differ only in the noise that they assume") {
  const Dataset dataset = make_wave_dataset(8, 5);
  const Vector expected_value = compute_mean_variances(dataset);
  const auto check = [&](ModelKind kind, NuggetKind nugget, const Vector& noise) {
    const ModelOptions options{.kind = kind,
                               .kernel = KernelKind::matern32,
                               .nugget = nugget,
                               .fixed = {1.5, {{"x1", 0.3}}}};
    const ModelPtr model = fit_model(make_unit_cube(1), dataset, options);
    const bool estimated = kind == ModelKind::nugget && nugget == NuggetKind::likelihood;
    const Vector diagonal =
        estimated ? Vector(noise * model->summary().hyperparameters.at("nugget")) : noise;
    const auto kernel = make_line_kernel(KernelKind::matern32, 1.5, 0.3);
    const DenseKriging dense(dataset, kernel, constant_basis, diagonal.asDiagonal());
    check_agreement(*model, dense, make_line_design(5));
    if (!estimated) return;
    for (const double factor : {0.5, 2.0}) {
      CHECK(DenseKriging(dataset, kernel, constant_basis, (factor * diagonal).asDiagonal())
                .log_likelihood < dense.log_likelihood + 1e-4);
    }
  };
  const Vector ones = Vector::Ones(expected_value.size());
  check(ModelKind::kriging, NuggetKind::pooled, 0 * ones);
  check(ModelKind::nugget, NuggetKind::pooled, expected_value.mean() * ones);
  check(ModelKind::nugget, NuggetKind::minimum, expected_value.minCoeff() * ones);
  check(ModelKind::nugget, NuggetKind::maximum, expected_value.maxCoeff() * ones);
  check(ModelKind::nugget, NuggetKind::modified, expected_value);
  check(ModelKind::nugget, NuggetKind::likelihood, ones);
}

TEST_CASE("stochastic kriging tends to kriging without noise, and to EWLS without a field") {
  const Dataset dataset = make_wave_dataset(8, 5);
  ModelOptions options{.kind = ModelKind::sk,
                       .kernel = KernelKind::matern52,
                       .trend = TrendKind::quadratic,
                       .noise = NoiseKind::none,
                       .fixed = {1.0, {{"x1", 0.2}}}};
  check_agreement(*fit_model(make_unit_cube(1), dataset, options),
                  {dataset, make_line_kernel(KernelKind::matern52, 1, 0.2), quadratic_basis,
                   Matrix::Zero(8, 8)},
                  make_line_design(5));
  options.noise = NoiseKind::sample;
  options.fixed.variance = 1e-12;
  const DenseKriging ewls(dataset, kNoField, quadratic_basis);
  check_agreement(*fit_model(make_unit_cube(1), dataset, options), ewls, make_line_design(5));
  for (const ModelKind kind : {ModelKind::ewls, ModelKind::gls}) {
    check_agreement(
        *fit_model(make_unit_cube(1), dataset, {.kind = kind, .trend = TrendKind::quadratic}), ewls,
        make_line_design(5));
  }
}

TEST_CASE("OLS is classical regression on the means") {
  const Dataset dataset = make_wave_dataset(8, 5);
  const DenseKriging unit(dataset, kNoField, quadratic_basis, Matrix::Identity(8, 8));
  const double residual_variance = unit.alpha.squaredNorm() / (8 - 3);
  check_agreement(*fit_model(make_unit_cube(1), dataset,
                             {.kind = ModelKind::ols, .trend = TrendKind::quadratic}),
                  {dataset, kNoField, quadratic_basis, residual_variance * Matrix::Identity(8, 8)},
                  make_line_design(5));
}

TEST_CASE("GLS uses the sample covariance of paired replications") {
  Random random(2);
  Matrix runs(30, 5);
  for (Index r = 0; r < runs.rows(); ++r) {
    const double shared = random.normal();
    for (Index i = 0; i < 5; ++i)
      runs(r, i) = static_cast<double>(i + 1) * shared + 0.3 * random.normal();
  }
  Index next = 0;
  Dataset dataset =
      simulate(make_line_design(5), 30, [&](const Location&) { return runs.reshaped()[next++]; });
  dataset.common_random_numbers = true;
  const Matrix centered = runs.rowwise() - runs.colwise().mean();
  check_agreement(*fit_model(make_unit_cube(1), dataset,
                             {.kind = ModelKind::gls, .trend = TrendKind::quadratic}),
                  {dataset, kNoField, quadratic_basis, centered.transpose() * centered / (29 * 30)},
                  make_line_design(4));
}

TEST_CASE("the log-link GLM solves its normal equations, and the VST regresses logarithms") {
  const Dataset dataset = make_wave_dataset(8, 5);
  ModelOptions options{.kind = ModelKind::glm,
                       .basis = {{"1", [](const Point&) { return 1.0; }},
                                 {"x", [](const Point& x) { return x[0]; }}}};
  for (const Weighting weights : {Weighting::equal, Weighting::variance}) {
    options.weights = weights;
    const std::vector<double> fitted =
        fit_model(make_unit_cube(1), dataset, options)->predict_mean(make_line_design(8));
    Eigen::Vector2d score(0, 0);
    for (int i = 0; i < 8; ++i) {
      const double weight =
          weights == Weighting::equal ? 1 : 1 / compute_mean_variances(dataset)[i];
      score += weight * (dataset.points[i].summary.mean - fitted[i]) * fitted[i] *
               Eigen::Vector2d(1, i / 7.0);
    }
    CHECK(score.norm() < 1e-3);
  }
  Dataset logarithms = dataset;
  for (DesignPoint& design_point : logarithms.points) {
    design_point.summary.variance /= square(design_point.summary.mean);
    design_point.summary.mean = std::log(design_point.summary.mean);
  }
  const DenseKriging dense(logarithms, kNoField, [](const Location& location) {
    return std::vector{1.0, location.point[0]};
  });
  options.kind = ModelKind::vst;
  const ModelSummary summary = fit_model(make_unit_cube(1), dataset, options)->summary();
  CHECK(summary.hyperparameters.at("coefficient.1") == Approx(dense.beta[0]));
  CHECK(summary.hyperparameters.at("coefficient.x") == Approx(dense.beta[1]));

  logarithms.points[2].summary.mean = -1;
  CHECK_THROWS_AS(fit_model(make_unit_cube(1), logarithms, options), InputError);
}

TEST_CASE("detrended and studentized kriging krige the residuals of OLS") {
  const Dataset dataset = make_wave_dataset(5, 6);
  const DenseKriging trend(dataset, kNoField, quadratic_basis, Matrix::Identity(5, 5));
  for (const ModelKind kind : {ModelKind::detrended, ModelKind::studentized}) {
    const Vector scale = kind == ModelKind::detrended ? Vector(Vector::Ones(5))
                                                      : compute_mean_variances(dataset).cwiseSqrt();
    Dataset residuals = dataset;
    for (int i = 0; i < 5; ++i) {
      residuals.points[i].summary.mean =
          (dataset.points[i].summary.mean - trend.mean(make_line_design(5)[i])) / scale[i];
    }
    const DenseKriging dense(residuals, make_line_kernel(KernelKind::gaussian, 1, 0.2),
                             constant_basis, Matrix::Zero(5, 5));
    const ModelOptions options{
        .kind = kind, .trend = TrendKind::quadratic, .fixed = {1.0, {{"x1", 0.2}}}};
    const Location location{{0.3}};
    const double se = 0.8 * scale[1] + 0.2 * scale[2];
    const Prediction actual =
        fit_model(make_unit_cube(1), dataset, options)->predict({&location, 1})[0];
    CHECK(actual.mean == Approx(trend.mean(location) + se * dense.mean(location)));
    CHECK(actual.variance == Approx(square(se) * dense.covariance(location, location)));
  }
}

TEST_CASE("leaving a point out in closed form is fitting without it") {
  const Dataset dataset = make_wave_dataset(8, 5);
  for (const ModelOptions& options :
       {ModelOptions{
            .trend = TrendKind::linear, .noise = NoiseKind::sample, .fixed = {1.0, {{"x1", 0.2}}}},
        ModelOptions{.kind = ModelKind::ewls, .trend = TrendKind::quadratic}}) {
    const std::vector<LooPrediction> loo =
        fit_model(make_unit_cube(1), dataset, options)->compute_loo();
    for (const int i : {0, 4}) {
      Dataset rest = dataset;
      rest.points.erase(rest.points.begin() + i);
      const Prediction actual =
          fit_model(make_unit_cube(1), rest, options)->predict({&dataset.points[i].location, 1})[0];
      CHECK(loo[i].residual == Approx(dataset.points[i].summary.mean - actual.mean));
      CHECK(loo[i].residual_variance ==
            Approx(actual.variance + compute_mean_variances(dataset)[i]));
    }
  }
}

TEST_CASE("length-scales are separated only where BIC improves") {
  Random random(4);
  const Response response = [](const Location& location) {
    return std::sin(7 * location.point[0]) + std::sin(location.point[1]) +
           std::sin(location.point[2]);
  };
  const Dataset dataset = simulate(make_random_design(make_unit_cube(3), 40, random), 3,
                                   add_noise(response, 0.1, random));
  const ModelOptions options{.kernel = KernelKind::gaussian,
                             .lengthscales = LengthscaleSearch::stepwise};
  const auto hyperparameters =
      fit_model(make_unit_cube(3), dataset, options)->summary().hyperparameters;
  CHECK(hyperparameters.at("lengthscale.x2") == hyperparameters.at("lengthscale.x3"));
  CHECK(hyperparameters.at("lengthscale.x1") < 0.5 * hyperparameters.at("lengthscale.x2"));
}

TEST_CASE("options that cannot go together are refused by key") {
  Space space = make_unit_cube(1, 50);
  CHECK(check_model_options(space, {.qualitative = QualitativeKind::uc})->key == "qualitative");
  CHECK_THAT(check_model_options(space, {.fixed = {{}, {{"x11", 1}}}})->message, test::has("'x1'"));
  CHECK(check_model_options(space, {.fixed = {-1.0}})->key == "fixed.variance");
  space.fidelity_count = 2;
  CHECK(check_model_options(space, {.kind = ModelKind::ols})->key == "kind");
  CHECK_FALSE(check_model_options(space, {}));
}

}  // namespace sonde::gp
