#include "fixtures.h"
#include "gradient_checker.h"
#include "sonde/model/gp/condensation.h"
#include "sonde/model/gp/expectation_propagation.h"
#include "sonde/model/gp/marginal_likelihood.h"
#include "sonde/model/gp/vector_math.h"

namespace sonde::gp {
namespace {

const std::vector<LevelSet> kLevelSets{{3}, {2}, {4, true}, {4, false, {0, 0, 1, 1}}};

Observations make_random_observations(Index size, int fidelities, Index level_columns,
                                      Random& random) {
  Observations data{{Matrix(size, 2), Eigen::MatrixXi(size, level_columns), Eigen::VectorXi(size),
                     Matrix::Ones(size, 2)},
                    Vector(size),
                    Vector(size),
                    Eigen::Vector2d(0, 0.3)};
  for (Index i = 0; i < size; ++i) {
    data.inputs.numeric.row(i) << random.uniform(), random.uniform();
    for (Index q = 0; q < level_columns; ++q) {
      data.inputs.levels(i, q) = static_cast<int>(random.uniform_index(kLevelSets[q].count));
    }
    data.inputs.fidelity[i] = static_cast<int>(i * fidelities / size);
    data.inputs.trend(i, 1) = data.inputs.numeric(i, 0);
    data.value[i] = std::sin(5 * data.inputs.numeric(i, 1)) + 0.2 * random.normal();
    data.noise[i] = 0.02 + 0.1 * random.uniform();
  }
  return data;
}

void check_derivatives(const CovarianceOptions& options, int fidelities, Index level_columns) {
  Random random(7);
  Observations data = make_random_observations(24, fidelities, level_columns, random);
  if (!options.noise_multipliers.empty()) {
    data.noise_multiplier = Eigen::VectorXi::Zero(data.size());
    data.noise_multiplier[3] = -1;
  }
  const Inputs probes = make_random_observations(6, fidelities, level_columns, random).inputs;
  const std::vector<LevelSet> sets(kLevelSets.begin(), kLevelSets.begin() + level_columns);
  const auto model = std::make_shared<CovarianceModel>(options, sets, fidelities, data.inputs);
  Vector parameter_values = model->parameters.get_prior_modes();
  for (double& value : parameter_values) value += 0.5 * (random.uniform() - 0.5);

  const ConditionedProcess process({model, parameter_values}, data);
  Matrix derivatives(parameter_values.size(), 2 + probes.size());
  derivatives << compute_likelihood_gradient(process, data, TrendTreatment::profiled).by_parameter,
      compute_likelihood_gradient(process, data, TrendTreatment::integrated).by_parameter,
      Sensitivity(process, data).compute_mean_jacobian(process.project(probes, true));
  const auto values = [&](const Vector& moved) {
    const ConditionedProcess other({model, moved}, data);
    Vector results(derivatives.cols());
    results << compute_negative_log_likelihood(other, data, TrendTreatment::profiled),
        compute_negative_log_likelihood(other, data, TrendTreatment::integrated),
        other.predict_mean(probes);
    return results;
  };
  CHECK(compute_max_gradient_error(values, parameter_values, derivatives) < 1e-5);
}

}  // namespace

TEST_CASE("exp_negative matches std::exp within 2 ulp") {
  for (double x = 1e-9; x < 149; x *= 1.01) {
    REQUIRE(std::abs(exp_negative(x) / std::exp(-x) - 1) < 4.5e-16);
  }
  CHECK(exp_negative(0) == 1);
  CHECK(exp_negative(1e300) == 0);
}

TEST_CASE("covariances in many factors are the formula's, also where points share coordinates") {
  Random random(5);
  const bool additive = GENERATE(false, true);
  const Index axes = GENERATE(3, 7, 21);
  constexpr Index kPoints = 13;
  Inputs inputs{Matrix(kPoints, axes), Eigen::MatrixXi(kPoints, 0), Eigen::VectorXi::Zero(kPoints),
                Matrix(kPoints, 0)};
  for (double& x : inputs.numeric.reshaped()) x = static_cast<double>(random.uniform_index(2));
  const auto model = std::make_shared<CovarianceModel>(
      CovarianceOptions{.kernel = KernelKind::matern32, .additive = additive},
      std::vector<LevelSet>(), 1, inputs);
  Vector parameter_values = model->parameters.get_prior_modes();
  for (double& value : parameter_values) value += random.uniform();

  Matrix expected =
      Matrix::Constant(kPoints, kPoints, std::exp(parameter_values[model->layers[0].variance]));
  for (Index j = 0; j < axes; ++j) {
    const AxisParameters& axis = model->layers[0].axes[j];
    const double weight = additive ? 1 / (1 + std::exp(-parameter_values[axis.weight])) : 1;
    for (Index k = 0; k < expected.size(); ++k) {
      const double gap = inputs.numeric(k % kPoints, j) - inputs.numeric(k / kPoints, j);
      const double a =
          std::sqrt(3.0) * std::abs(gap) / std::exp(parameter_values[axis.lengthscale]);
      expected(k) *= 1 - weight + weight * (1 + a) * std::exp(-a);
    }
  }
  const Covariance covariance(model, parameter_values);
  const EmbeddedPoints points = covariance.embed(inputs);
  const Matrix between = covariance.compute_cross(points, points);
  const Matrix among = covariance.compute_lower(points);
  Matrix with_derivatives;
  covariance.compute_derivative_products(points, Vector::Ones(kPoints), points, &with_derivatives);
  for (Index k = 0; k < expected.size(); ++k) {
    REQUIRE(between(k) == Approx(expected(k)).epsilon(1e-13));
    REQUIRE(with_derivatives(k) == between(k));
    if (k % kPoints >= k / kPoints) REQUIRE(among(k) == between(k));
  }
}

TEST_CASE("a factor of any size is inverted") {
  const Index size = GENERATE(1, 16, 17, 47, 130);
  Random random(size);
  Matrix root(2 * size, size);
  for (double& value : root.reshaped()) value = random.normal();
  const Matrix factor = compute_cholesky(gram(root));
  CHECK(crossprod(invert_factor(factor).transpose(), factor).isIdentity(1e-12));
}

TEST_CASE("every kernel has the right derivatives, with and without covariance features") {
  for (const auto& kernel : kKernelKinds) {
    if (kernel.value == KernelKind::automatic) continue;
    INFO(kernel.name);
    check_derivatives({.kernel = kernel.value, .shares_lengthscale = {true, true}}, 1, 0);
    check_derivatives({.kernel = kernel.value,
                       .additive = true,
                       .warped = true,
                       .log_inputs = true,
                       .projection_rank = 2,
                       .log_ranges = {1.5, 0},
                       .noise_multipliers = {{0, 1}}},
                      1, 0);
  }
}

TEST_CASE("every correlation between levels has the right derivatives, also across fidelities") {
  for (const LevelForm form : {LevelForm::exchangeable, LevelForm::multiplicative,
                               LevelForm::hypersphere, LevelForm::rank_one, LevelForm::rank_two}) {
    INFO(static_cast<int>(form));
    check_derivatives({.level_amplitudes = true, .level_form = form}, 1, 4);
    check_derivatives({.warped = true, .level_form = form, .combine_levels = true}, 3, 2);
  }
}

TEST_CASE("the sparse approximation is near exact for a smooth field, and consistent") {
  Random random(3);
  const Observations data = make_random_observations(300, 1, 0, random);
  const Inputs probes = make_random_observations(20, 1, 0, random).inputs;
  const auto model = std::make_shared<CovarianceModel>(
      CovarianceOptions{.kernel = KernelKind::gaussian}, std::vector<LevelSet>(), 1, data.inputs);
  const Covariance covariance(model, model->parameters.get_prior_modes());
  const ConditionedProcess exact(covariance, data);
  const ConditionedProcess sparse(covariance, data, SparseOptions{50, 90});
  REQUIRE(sparse.blocks().size() > 4);

  const Projection expected = exact.project(probes);
  const Projection actual = sparse.project(probes);
  const Range results = actual.points.full_range();
  CHECK((actual.mean - expected.mean).norm() < 1e-4);
  CHECK((actual.mean - sparse.predict_mean(probes)).norm() < 1e-6);
  CHECK((sparse.covariance(actual, results, results) - exact.covariance(expected, results, results))
            .norm() < 1e-5);
  CHECK((sparse.compute_loo().value - exact.compute_loo().value).norm() < 1e-3);

  // With few inducing points the blocks matter. Leaving a point out equals giving it infinite
  // noise.
  const ConditionedProcess rough(covariance, data, SparseOptions{50, 5});
  Observations without = data;
  without.noise[17] = 1e12;
  const Projection parameter_values = ConditionedProcess(covariance, without, SparseOptions{50, 5})
                                          .project(data.inputs.subset({17}));
  CHECK(rough.compute_loo().value[17] == Approx(data.value[17] - parameter_values.mean[0]));
  CHECK(rough.compute_loo().variance[17] == Approx(parameter_values.variance[0] + data.noise[17]));
}

TEST_CASE("condensed data have the likelihood of all the data, if the field is smooth") {
  Random random(3);
  const Observations data = make_random_observations(400, 1, 0, random);
  const auto model_with = [&](KernelKind kernel) {
    return std::make_shared<CovarianceModel>(CovarianceOptions{.kernel = kernel},
                                             std::vector<LevelSet>(), 1, data.inputs);
  };
  const auto smooth = model_with(KernelKind::gaussian);
  const Vector start = smooth->parameters.get_prior_modes();
  const Observations few = condense({smooth, start}, data, 80).value_or(data);
  REQUIRE(few.size() == 80);
  const auto rise = [&](const Observations& seen, const Vector& to) {
    const auto loss = [&](const Vector& parameter_values) {
      return compute_negative_log_likelihood(ConditionedProcess({smooth, parameter_values}, seen),
                                             seen, TrendTreatment::integrated);
    };
    return loss(to) - loss(start);
  };
  for (const double step : {-0.3, 0.5}) {
    const Vector moved = start.array() + step;
    CHECK(rise(few, moved) == Approx(rise(data, moved)).epsilon(0.01));
  }

  const auto rough = model_with(KernelKind::exponential);
  CHECK_FALSE(condense({rough, rough->parameters.get_prior_modes()}, data, 80));
}

TEST_CASE("a log-linear site gets a bounded pseudo-observation with the same posterior mean") {
  constexpr double kForce = 0.2;
  Random random(5);
  Observations data = make_random_observations(5, 1, 0, random);
  data.trend_precision.setOnes();
  const auto model = std::make_shared<CovarianceModel>(CovarianceOptions{}, std::vector<LevelSet>(),
                                                       1, data.inputs);
  const Covariance covariance(model, model->parameters.get_prior_modes());
  const SiteLikelihood likelihood{[](Index, double x) { return kForce * x; }};
  for (int i = 0; i < 40; ++i) {
    run_ep_sweep(likelihood, make_row_range(0, 5), ConditionedProcess(covariance, data), data);
  }
  // Exponential tilting shifts a normal mean by the covariance times the gradient.
  const EmbeddedPoints points = covariance.embed(data.inputs);
  const Matrix prior =
      covariance.compute_cross(points, points) + gram(data.inputs.trend.transpose());
  const Vector mean = ConditionedProcess(covariance, data).predict_mean(data.inputs);
  CHECK((mean - kForce * prior.rowwise().sum()).norm() < 0.01);
  CHECK((data.value - mean).cwiseAbs().maxCoeff() < 3.01);
}

TEST_CASE("expectation propagation finds a Gaussian likelihood exactly, from a wrong start") {
  Random random(5);
  const Observations truth = make_random_observations(20, 1, 0, random);
  const auto model = std::make_shared<CovarianceModel>(CovarianceOptions{}, std::vector<LevelSet>(),
                                                       1, truth.inputs);
  const Covariance covariance(model, model->parameters.get_prior_modes());
  const SiteLikelihood likelihood{[&](Index i, double x) {
    const double sd = std::sqrt(truth.noise[i]);
    return std::log(normal_pdf((truth.value[i] - x) / sd) / sd + 1e-300);
  }};
  Observations data = truth;
  data.value.setConstant(0.5);
  data.noise.setOnes();
  EpSweep sweep;
  for (int i = 0; i < 15; ++i) {
    sweep =
        run_ep_sweep(likelihood, make_row_range(0, 20), ConditionedProcess(covariance, data), data);
  }
  CHECK((data.value - truth.value).norm() < 1e-3);
  CHECK((data.noise - truth.noise).norm() < 1e-3);
  CHECK(sweep.log_correction == Approx(0).margin(1e-3));
}

}  // namespace sonde::gp
