// Size limits, subsets, and the termination status of a fit.
#include <algorithm>
#include <array>

#include "fixtures.h"
#include "sonde/model/fit/linked_data.h"
#include "sonde/model/fit/structure.h"
#include "sonde/model/gp/estimator.h"

namespace sonde::gp {
namespace {

double evaluate_wave(const Location& location) {
  return std::sin(9 * location.point[0]) + location.point.back();
}

Estimator make_estimator(const SiteLikelihood& likelihood) {
  Random random(1);
  const Problem problem(make_unit_cube(1),
                        simulate(make_line_design(30), 2, add_noise(evaluate_wave, 0.1, random)),
                        {});
  const MeanNoise noise{problem.mean, Vector::Constant(problem.size(), 0.005)};
  const auto model = make_covariance_model(problem, {});
  return {model, make_identity_linked_data(problem, noise).observations, likelihood,
          problem.make_search_subsets(), model->parameters.get_prior_modes().array() + 1.5};
}

// Lowers each size limit in turn to just under the point count, and compares successive fits. One
// row per limit: the mean squared shift in standard errors, and the mean ratio of standard errors.
Matrix compare_across_size_limits(const Space& space, const Dataset& dataset, Random& random) {
  const auto count = static_cast<int>(dataset.points.size());
  const std::vector<Location> locations = make_random_design(space, 100, random);
  ModelOptions options{.size_limits = {count, count, count, count}};
  std::vector<Prediction> previous = fit_model(space, dataset, options)->predict(locations);
  SizeLimits& limits = options.size_limits;
  Matrix changes = Matrix::Zero(4, 2);
  Index row = 0;
  for (int* limit : {&limits.small, &limits.search, &limits.refinement, &limits.exact}) {
    --*limit;
    const std::vector<Prediction> current = fit_model(space, dataset, options)->predict(locations);
    for (std::size_t i = 0; i < locations.size(); ++i) {
      changes(row, 0) += square(current[i].mean - previous[i].mean) / previous[i].variance / 100;
      changes(row, 1) += current[i].se() / previous[i].se() / 100;
    }
    previous = current;
    ++row;
  }
  return changes;
}

void check_changes(const Matrix& changes, double se_margin) {
  for (Index limit = 0; limit < changes.rows(); ++limit) {
    CAPTURE(limit);
    CHECK(std::sqrt(changes(limit, 0)) < 0.5);
    CHECK(changes(limit, 1) == Approx(1).margin(se_margin));
  }
}

}  // namespace

TEST_CASE("predictions move by under half a standard error across each size limit") {
  const Space space = make_unit_cube(2);
  Random random(GENERATE(1, 2));
  const Dataset dataset =
      simulate(make_random_design(space, 160, random), 2, add_noise(evaluate_wave, 0.3, random));
  check_changes(compare_across_size_limits(space, dataset, random), 0.15);
}

TEST_CASE("skewed single runs move by under half a standard error on average at each size limit") {
  constexpr int kSeedCount = 3;
  const Space space = make_unit_cube(4);
  Matrix changes = Matrix::Zero(4, 2);
  for (int seed = 1; seed <= kSeedCount; ++seed) {
    Random random(seed);
    const Dataset dataset =
        simulate(make_random_design(space, 200, random), 1, [&](const Location& location) {
          const Point& x = location.point;
          return std::exp(std::sin(2 * (x[0] - x[1])) + x[2] * x[3] + 0.2 * random.normal());
        });
    changes += compare_across_size_limits(space, dataset, random) / kSeedCount;
  }
  // The ends of an interval move by kZ95 times the change of the standard error.
  check_changes(changes, 0.5 / kZ95);
}

TEST_CASE("above 900 points the standard error still has each source of uncertainty") {
  const Space space = make_unit_cube(1);
  Random random(1);
  const Dataset dataset = simulate(make_line_design(910), 1, add_noise(evaluate_wave, 1, random));
  const FitPlan plan = make_fit_plan(space, dataset, {});
  CHECK(plan.max_structure_count > 1);
  CHECK(plan.max_likelihood_count > 1);
  CHECK(make_fit_plan(space, dataset, {.size_limits = {.refinement = 900}}).max_structure_count >
        1);

  ModelOptions options{.kind = ModelKind::sk, .noise = NoiseKind::pooled};
  const ModelPtr model = fit_model(space, dataset, options);
  options.disabled_parts = {OptionalPart::hyperparameter_uncertainty};
  const ModelPtr plug_in = restore_model(space, dataset, options, serialize_parameters(*model));
  const std::vector<Location> end{{{1.0}}};
  CHECK(model->predict_mean(end) == plug_in->predict_mean(end));
  CHECK(model->predict(end)[0].variance > plug_in->predict(end)[0].variance);
}

TEST_CASE("an evenly spaced subset of a sorted grid has every level") {
  const Index level_count = GENERATE(2, 3, 4, 6, 10);
  const Index stride = level_count * GENERATE(1, 2, 5);
  const Rows rows = select_evenly_spaced(200 * stride, 200);
  CHECK(std::ranges::adjacent_find(rows, std::greater_equal()) == rows.end());
  CHECK(rows.back() < 200 * stride);
  for (Index level = 0; level < level_count; ++level) {
    const auto count =
        std::ranges::count(rows, level, [&](Index row) { return row % level_count; });
    CHECK(count * level_count == Approx(200).epsilon(0.3));
  }
}

TEST_CASE("low-fidelity runs do not decide the likelihood") {
  Space space = make_unit_cube(1);
  space.fidelity_count = 2;
  Random random(GENERATE(1, 2, 3));
  std::vector<Location> design = make_line_design(120);
  std::ranges::copy(make_line_design(20, 1), std::back_inserter(design));
  // Only the top fidelity is skewed; its runs have a median of 0.61 times their mean.
  const Dataset dataset = simulate(design, 6, [&](const Location& location) {
    const double mean = 10 + 10 * location.point[0];
    return mean * (location.fidelity == 1 ? std::exp(random.normal() - 0.5)
                                          : 0.1 + 1.8 * random.uniform());
  });
  const std::vector<Location> location{{{0.5}, 1}};
  const DistributionPtr distribution =
      fit_model(space, dataset, {})->predict_distributions(location)[0].distribution;
  CHECK(distribution->cdf(0) < 0.02);
}

TEST_CASE("an optimizer that fails or reaches its limit does not report convergence") {
  Parameters parameters;
  parameters.add("x", {0, 10});
  parameters.add("y", {0, 10});
  const Objective rosenbrock = [](const Vector& v, Vector& gradient) {
    const double bend = v[1] - square(v[0]);
    gradient = Eigen::Vector2d(2 * (v[0] - 1) - 400 * v[0] * bend, 200 * bend);
    return square(v[0] - 1) + 100 * square(bend);
  };
  const Vector start = Eigen::Vector2d(-1.2, 1);
  CHECK(is_converged(minimize(rosenbrock, parameters, start, 500).status));
  CHECK(minimize(rosenbrock, parameters, start, 3).status == TerminationStatus::iteration_limit);
  const Objective undefined = [](const Vector&, Vector&) -> double {
    throw NumericalError("test");
  };
  CHECK(minimize(undefined, parameters, start, 500).status == TerminationStatus::failed);

  Estimator estimator = make_estimator({});
  estimator.optimize({.max_rounds = 1, .evaluations_per_round = 1});
  CHECK(estimator.status() == TerminationStatus::iteration_limit);
  estimator.optimize({.max_rounds = 20});
  CHECK(is_converged(estimator.status()));
}

TEST_CASE("expectation propagation that does not converge says so") {
  int call_count = 0;
  Estimator estimator = make_estimator({[&](Index site, double latent) {
    // The data alternate between sweeps.
    call_count += site == 0 ? 1 : 0;
    return -50 * square(latent - std::sin(call_count / 100));
  }});
  estimator.optimize({.tolerance = 1e6});
  CHECK(estimator.status() == TerminationStatus::ep_iteration_limit);
}

TEST_CASE("a failed later round keeps the last valid estimate") {
  bool fails = false;
  Estimator estimator = make_estimator({[&](Index site, double latent) {
    return fails ? kNaN : -50 * square(latent - std::sin(0.4 * static_cast<double>(site)));
  }});
  estimator.optimize({.max_rounds = 1, .evaluations_per_round = 1});
  const double expected_log_evidence = estimator.log_evidence();
  const Vector expected_parameters = estimator.parameters();
  fails = true;
  estimator.optimize({});
  CHECK(estimator.status() == TerminationStatus::failed);
  CHECK(estimator.log_evidence() == expected_log_evidence);
  CHECK(estimator.parameters() == expected_parameters);
}

}  // namespace sonde::gp
