#include "sonde/analysis/validation/validation.h"

#include <cmath>

#include "models.h"
#include "sonde/analysis/number_format.h"
#include "sonde/analysis/validation/assessment.h"
#include "sonde/analysis/validation/cross_validation.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "support/catch.h"

namespace sonde {
namespace {

using test::has;
using test::make_noisy_dataset;

double wave(const Point& x) { return std::sin(5 * x[0]) + 2 * x[1]; }

const Space kSquare = test::make_box_space(2, 0, 1);
const ModelOptions kFixedKriging{
    .kind = ModelKind::sk,
    .kernel = KernelKind::gaussian,
    .noise = NoiseKind::sample,
    .fixed = {.variance = 2, .lengthscales = {{"x1", 0.3}, {"x2", 0.8}}}};

ValidationAssessment assess_on_test_set(const FittedModel& model, const Dataset& test) {
  return assess_validation(validate_on_test(kSquare, model, test), kSquare, {});
}

TEST_CASE("leaving one out agrees with fitting again without each point") {
  const Dataset sample = make_noisy_dataset(kSquare, wave, 0.3, 15, 6, 1);
  const Validation validation =
      validate_leave_one_out(kSquare, *fit_model(kSquare, sample, kFixedKriging));
  REQUIRE(validation.points.size() == 15);
  double squares = 0;
  double covered = 0;
  for (std::size_t i = 0; i < 15; ++i) {
    const DesignPoint& design_point = sample.points[i];
    Dataset rest = sample;
    rest.points.erase(rest.points.begin() + static_cast<std::ptrdiff_t>(i));
    const Prediction refitted =
        fit_model(kSquare, rest, kFixedKriging)->predict({&design_point.location, 1})[0];
    const double sd = std::sqrt(refitted.variance + design_point.summary.variance / 6);
    CHECK(validation.points[i].predicted == Approx(refitted.mean).margin(1e-6));
    CHECK(validation.points[i].sd == Approx(sd).margin(1e-6));
    squares += square(design_point.summary.mean - refitted.mean);
    covered += std::abs(design_point.summary.mean - refitted.mean) <= 1.96 * sd ? 1 : 0;
  }
  CHECK(validation.errors.rmse == Approx(std::sqrt(squares / 15)));
  CHECK(validation.errors.coverage == Approx(covered / 15));
  CHECK(validation.outlier_bound == Approx(2.9352).margin(1e-4));
}

TEST_CASE("a test set gives the errors, score and Mahalanobis distance worked by hand") {
  // The two means, 2 and 5, have the covariance [1 + 2/2, 2; 2, 4 + 2] and the errors 1 and 3.
  const auto first_factor = [](const Point& x) { return x[0]; };
  const test::FormulaModel model(first_factor, 2, first_factor);
  const Dataset test{
      {make_design_point({{1, 0}}, {{1, 1}, {2, 3}}), make_design_point({{2, 0}}, {{1, 5}})}};
  const Validation validation = validate_on_test(kSquare, model, test);
  CHECK(validation.errors.rmse == Approx(std::sqrt(5)));
  CHECK(validation.errors.r2 == Approx(1 - 5 / 2.25));
  CHECK(validation.errors.max_error == Approx(3));
  CHECK(validation.points[1].standardized() == Approx(3 / std::sqrt(6)));
  CHECK(*validation.score == Approx((-4 / 3.0 - 2 * std::log(3) - 9 / 6.0 - std::log(6)) / 3));
  CHECK(validation.mahalanobis->distance == Approx((6 - 2 * 2 * 3 + 2 * 9) / 8.0));
  CHECK(validation.mahalanobis->degrees_of_freedom == 2);

  const Validation exact = validate_on_test(kSquare, model, test, {.exact = true});
  CHECK(exact.points[1].sd == Approx(2));
  CHECK(exact.mahalanobis->degrees_of_freedom == 1);
}

TEST_CASE("the assessment tells a sound model from each kind of unsound one") {
  Dataset test = make_noisy_dataset(kSquare, wave, 0.1, 60, 2, 2);
  CHECK(assess_on_test_set(test::FormulaModel(wave, 0.01), test).status == ValidationStatus::good);
  CHECK(assess_on_test_set(test::FormulaModel(wave, 0.001), test).status ==
        ValidationStatus::overconfident);
  CHECK_THAT(join(assess_on_test_set(test::FormulaModel(wave, 1), test).reasons),
             has("wider than they need be"));
  const auto flat = [](const Point&) { return 1.0; };
  CHECK(assess_on_test_set(test::FormulaModel(flat, 1.4), test).status == ValidationStatus::rough);

  test.points[7].summary.mean += 3;
  const ValidationAssessment spoiled = assess_on_test_set(test::FormulaModel(wave, 0.01), test);
  CHECK(spoiled.status == ValidationStatus::outliers);
  CHECK_THAT(join(spoiled.reasons), has(kSquare.describe(test.points[7].location.point)));

  test.points.resize(3);
  CHECK(assess_on_test_set(test::FormulaModel(wave, 0.01), test).status ==
        ValidationStatus::unknown);
}

TEST_CASE("validation copes with a constant output and with a single point") {
  const auto constant = [](const Point&) { return 7.0; };
  const Validation flat = validate_leave_one_out(
      kSquare, *fit_model(kSquare, make_noisy_dataset(kSquare, constant, 0, 8, 2, 1), {}));
  CHECK(flat.errors.rmse == Approx(0).margin(1e-9));
  CHECK(flat.errors.r2 == 1);
  CHECK(flat.errors.coverage == 1);

  const Validation lone = validate_leave_one_out(
      kSquare, *fit_model(kSquare, make_noisy_dataset(kSquare, wave, 1, 1, 3, 1), {}));
  CHECK(assess_validation(lone, kSquare, {}).status == ValidationStatus::unknown);
}

TEST_CASE("folds whose refit fails are reported") {
  const auto response = [](const Point& x) { return x[0] + x[1]; };
  const Dataset dataset = test::make_noisy_dataset(kSquare, response, 0.1, 20, 2, 1);
  ModelParts parts = fit_model(kSquare, dataset, kFixedKriging)->parts();
  parts.refit = [refit = parts.refit, &dataset](Dataset rest) {
    if (rest.points[0].location != dataset.points[0].location) throw InputError("singular");
    return refit(std::move(rest));
  };
  const FittedModel model(parts);
  std::vector<std::string> warnings;
  CHECK(compute_cross_validation_scores(ValidationPoints(model), warnings).size() == 16);
  CHECK(warnings == std::vector<std::string>{"The model could not be refitted in 1 of 5 folds of "
                                             "the cross-validation (singular)."});
}

TEST_CASE("numbers are rounded for reading") {
  CHECK(format_rounded(0.031234) == "0.0312");
  CHECK(format_rounded(-12345.6) == "-12,346");
  CHECK(format_rounded(999.7) == "1000");
  CHECK(format_to_uncertainty(1234.567, 0.25) == "1234.57");
  CHECK(format_to_uncertainty(1e-9, 0.25) == "0");
  CHECK(format_plus_minus(32.44, 1) == "32.4\u00A0±\u00A01.0");
  CHECK(format_percent(0.9996) == "over 99.9%");
  CHECK(format_percent(0.004) == "0.4%");
  CHECK(format_count(100000, "run") == "100,000 runs");
}

}  // namespace
}  // namespace sonde
