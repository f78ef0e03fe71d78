// Numerical failures are reported. This program's nlopt_optimize interposes on the library's.
#include <dlfcn.h>
#include <nlopt.h>

#include <set>

#include "fixtures.h"
#include "sonde/model/gp/linear_algebra.h"

namespace {

std::set<nlopt_algorithm> missing_algorithms;

}  // namespace

extern "C" nlopt_result nlopt_optimize(nlopt_opt opt, double* x, double* opt_f) {
  static const auto real =
      reinterpret_cast<decltype(&nlopt_optimize)>(dlsym(RTLD_NEXT, "nlopt_optimize"));
  return missing_algorithms.contains(nlopt_get_algorithm(opt)) ? NLOPT_INVALID_ARGS
                                                               : real(opt, x, opt_f);
}

namespace sonde::gp {

TEST_CASE("without L-BFGS the optimizer falls back to SLSQP, and without both it warns") {
  const ModelOptions options =
      GENERATE(ModelOptions{}, ModelOptions{.kind = ModelKind::sk, .kernel = KernelKind::matern52});
  const Response ridge = [](const Location& location) { return std::sin(9 * location.point[0]); };
  Random random(1);
  const Dataset dataset = simulate(make_random_design(make_unit_cube(3), 40, random), 3,
                                   add_noise(ridge, 0.05, random));
  const std::vector<Location> test_locations = make_random_design(make_unit_cube(3), 200, random);
  const auto fit_without = [&](std::set<nlopt_algorithm> missing) {
    missing_algorithms = std::move(missing);
    ModelPtr model =
        restore_model(make_unit_cube(3), dataset, options,
                      serialize_parameters(*fit_model(make_unit_cube(3), dataset, options)));
    missing_algorithms.clear();
    return model;
  };
  const ModelPtr whole = fit_without({});
  CHECK(whole->summary().notes.empty());
  CHECK(whole->summary().warnings.empty());

  const ModelPtr slsqp_model = fit_without({NLOPT_LD_LBFGS});
  CHECK_THAT(slsqp_model->summary().notes.at(0), test::has("SLSQP"));
  CHECK(measure_accuracy(*slsqp_model, test_locations, ridge).rmse <
        1.3 * measure_accuracy(*whole, test_locations, ridge).rmse);

  CHECK_THAT(fit_without({NLOPT_LD_LBFGS, NLOPT_LD_SLSQP})->summary().warnings.at(0),
             test::has("starting values"));
}

TEST_CASE("the jitter that a factorisation needs is passed on") {
  double jitter = 0;
  compute_cholesky(Matrix::Identity(2, 2), &jitter);
  CHECK(jitter == 0);
  Matrix indefinite = Matrix::Constant(2, 2, 1.001);
  indefinite.diagonal().setOnes();
  compute_cholesky(indefinite, &jitter);
  CHECK(jitter == 1e-2);
}

}  // namespace sonde::gp
