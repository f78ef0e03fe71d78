// Joint samples, against the marginals and covariances of the posterior and the true copula.
#include <algorithm>

#include "fixtures.h"
#include "sonde/model/multi_output_model.h"

namespace sonde::gp {
namespace {

double compute_sample_correlation(const Vector& a, const Vector& b) {
  const auto standardize = [](const Vector& v) {
    return Vector(v.array() - v.mean()).normalized();
  };
  return standardize(a).dot(standardize(b));
}

}  // namespace

TEST_CASE("samples of a Gaussian posterior have its mean and covariance, also if it is singular") {
  constexpr Index kCount = 20'000;
  Random random(1);
  const Response wave = [](const Location& x) { return std::sin(6 * x.point[0]); };
  const ModelPtr model =
      fit_model(make_unit_cube(1), simulate(make_line_design(8), 3, add_noise(wave, 0.3, random)),
                {.kind = GENERATE(ModelKind::sk, ModelKind::ols, ModelKind::studentized),
                 .trend = TrendKind::linear});
  const std::vector<Location> locations{{{0.05}}, {{0.2}}, {{0.2}}, {{0.22}}, {{0.9}}};
  const PosteriorPtr posterior = model->compute_posterior(locations);
  const Matrix covariance = posterior->compute_covariance({0, 5}, {0, 5});
  const Matrix deviations =
      posterior->draw_samples(kCount, random).colwise() - to_eigen(model->predict_mean(locations));
  // A covariance has a relative standard error of at most sqrt(2 / kCount) = 0.01.
  const Matrix actual = gram(deviations.transpose()) / kCount;
  CHECK((actual - covariance).cwiseAbs().maxCoeff() < 0.04 * covariance.maxCoeff());
  CHECK((deviations.row(1) - deviations.row(2)).cwiseAbs().maxCoeff() < 1e-3);
}

TEST_CASE("samples of a skewed posterior have its intervals and range, in any unit") {
  constexpr Index kCount = 20'000;
  const double unit = GENERATE(1.0, 0x1p600);
  Random random(2);
  Dataset dataset = simulate(make_line_design(12), 2, [&](const Location& x) {
    return -unit * std::exp(5 * x.point[0]) * std::log(random.uniform());
  });
  dataset.domain.lower = 0;
  const ModelPtr model = fit_model(make_unit_cube(1), dataset, {});
  const PosteriorPtr posterior = model->compute_posterior(make_line_design(5));
  const Matrix samples = posterior->draw_samples(kCount, random);
  CHECK(samples.minCoeff() >= 0);
  CHECK_FALSE(posterior->get_marginals()[2].is_symmetric());
  for (Index i = 0; i < samples.rows(); ++i) {
    const Prediction& marginal = posterior->get_marginals()[i];
    const auto fraction_above = [&](double value) {
      return static_cast<double>((samples.row(i).array() > value).count()) / kCount;
    };
    CHECK(fraction_above(marginal.upper()) == Approx(0.025).margin(0.005));
    CHECK(fraction_above(marginal.mean) == Approx(0.5).margin(0.015));
    if (marginal.lower() > 0)
      CHECK(fraction_above(marginal.lower()) == Approx(0.975).margin(0.005));
  }
}

TEST_CASE("samples across outputs have the correlation of the runs") {
  const double correlation = GENERATE(-0.8, 0.0, 0.6);
  const Space space = make_unit_cube(1);
  Random random(3);
  const Matrix normals = draw_normals(400, 2, random);
  Index run = 0;
  const Dataset first = simulate(make_line_design(40), 10, [&](const Location& x) {
    return std::sin(3 * x.point[0]) + 0.3 * normals(run++, 0);
  });
  const Vector correlated =
      normals * Eigen::Vector2d(correlation, std::sqrt(1 - square(correlation)));
  run = 0;
  const Dataset skewed = simulate(make_line_design(40), 10, [&](const Location& x) {
    return std::exp(2 * x.point[0] + 0.5 * correlated[run++]);
  });
  run = 0;
  const Dataset similar = simulate(make_line_design(40), 10, [&](const Location& x) {
    return std::sin(3 * x.point[0]) + 0.3 * correlated[run++];
  });
  const std::vector<ModelPtr> models = fit_models(space, {first, skewed, similar}, {});
  // The standard error of a correlation from 400 runs is at most 0.05.
  const double estimate = estimate_output_correlation(models)(0, 1);
  CHECK(estimate == Approx(correlation).margin(0.12));

  const MultiOutputModel joint(space, models);
  const std::vector<Location> locations = make_line_design(4);
  const Samples runs = joint.draw_runs(locations, 4000, random);
  const Samples means = joint.draw_samples(locations, 4000, random);
  for (Index i = 0; i < 4; ++i) {
    const Vector log_runs = runs[1].row(i).array().max(0.05).log();
    CHECK(compute_sample_correlation(runs[0].row(i), log_runs) == Approx(estimate).margin(0.08));
    // The errors of two means have the runs' correlation times the cosine between their smoothers'
    // weights. That cosine is 1 for similar outputs, and less for others.
    CHECK(compute_sample_correlation(means[0].row(i), means[2].row(i)) ==
          Approx(estimate).margin(0.08));
    CHECK(compute_sample_correlation(means[0].row(i), means[1].row(i)) ==
          Approx(0.9 * estimate).margin(0.05 + 0.1 * std::abs(estimate)));
  }
  CHECK(std::abs(compute_sample_correlation(runs[0].row(0), runs[0].row(1))) < 0.06);
}

}  // namespace sonde::gp
