#include "sonde/analysis/sensitivity.h"

#include <cmath>
#include <numbers>

#include "models.h"
#include "sonde/base/parallel.h"
#include "sonde/base/text.h"
#include "support/catch.h"

namespace sonde {
namespace {

using std::numbers::pi;
using test::FormulaModel;
using test::make_box_space;

double ishigami(const Point& x) {
  return std::sin(x[0]) * (1 + 0.1 * std::pow(x[2], 4)) + 7 * square(std::sin(x[1]));
}

void check_indices(const Sensitivity& result, const std::vector<double>& first,
                   const std::vector<double>& total, double margin) {
  for (std::size_t j = 0; j < first.size(); ++j) {
    CAPTURE(j);
    CHECK(result.factors[j].first.value == Approx(first[j]).margin(margin));
    CHECK(result.factors[j].total.value == Approx(total[j]).margin(margin));
  }
}

const std::vector<double> kIshigamiFirst = {0.3139, 0.4424, 0};
const std::vector<double> kIshigamiTotal = {0.5576, 0.4424, 0.2437};

TEST_CASE("Sobol' indices, main effects and the noise fraction match closed forms") {
  const Space space = make_box_space(3, -pi, pi);
  const Sensitivity result = analyze_sensitivity(space, FormulaModel(ishigami, 2));
  check_indices(result, kIshigamiFirst, kIshigamiTotal, 0.008);
  CHECK(result.variance == Approx(13.8446).epsilon(0.01));
  CHECK(result.noise_fraction() == Approx(2 / 15.8446).epsilon(0.01));
  const MainEffect& effect = result.factors[1].main_effect;
  REQUIRE(effect.values.size() == 21);
  for (std::size_t k = 0; k < effect.values.size(); ++k) {
    CHECK(effect.means[k] == Approx(7 * square(std::sin(effect.values[k]))).margin(0.1));
  }
  CHECK_THAT(join(describe_sensitivity(result, space)), test::has("What matters most is x1 (56%"));
}

TEST_CASE("a noisy study of 1,000 runs finds the indices within 0.03") {
  const Space space = make_box_space(3, -pi, pi);
  const ModelPtr model =
      fit_model(space, test::make_noisy_dataset(space, ishigami, 0.5, 250, 4, 1), {});
  const Sensitivity result = analyze_sensitivity(space, *model);
  check_indices(result, kIshigamiFirst, kIshigamiTotal, 0.03);
  for (const FactorSensitivity& factor : result.factors) {
    CHECK(factor.total.se > factor.total.monte_carlo_se);
    CHECK(factor.total.se < 0.03);
  }
}

TEST_CASE("qualitative, integer and log-scaled factors have indices too") {
  const Space space{
      {{.name = "rule", .kind = FactorKind::qualitative, .levels = {"a", "b", "c"}},
       {.name = "count", .kind = FactorKind::integer, .lower = -1, .upper = 1},
       {.name = "leak", .lower = std::exp(-1), .upper = std::exp(1), .log_scale = true}}};
  // With u = rule - 1, the terms u, u * count and ln(leak) have variances 6/9, 4/9 and 3/9.
  const FormulaModel model([](const Point& x) { return (x[0] - 1) * (1 + x[1]) + std::log(x[2]); },
                           0);
  const Sensitivity result = analyze_sensitivity(space, model);
  check_indices(result, {6 / 13.0, 0, 3 / 13.0}, {10 / 13.0, 4 / 13.0, 3 / 13.0}, 0.008);
  CHECK(result.factors[0].main_effect.values == std::vector<double>{0, 1, 2});
  CHECK(result.factors[0].main_effect.means[2] == Approx(1).margin(0.02));
}

TEST_CASE("under a restriction the indices are those of the allowed region") {
  Space space = make_box_space(2, 0, 1);
  space.restrictions.push_back({"x1 + x2 <= 1", [](const Point& x) { return x[0] + x[1] <= 1; }});
  // On this triangle x1 and x2 have a correlation of -1/2, and E(x1 | x2) = (1 - x2) / 2.
  const Sensitivity result =
      analyze_sensitivity(space, FormulaModel([](const Point& x) { return x[0]; }, 0));
  CHECK(result.dependent);
  check_indices(result, {1, 0.25}, {0.75, 0}, 0.012);
  const MainEffect& effect = result.factors[1].main_effect;
  for (std::size_t k = 0; k < effect.values.size(); ++k) {
    CHECK(effect.means[k] == Approx((1 - effect.values[k]) / 2).margin(0.01));
  }
}

TEST_CASE("the posterior uncertainty becomes the indices' standard error") {
  // With slopes 1 and b = 1 + 0.1 Z, the second index is b^2 / (1 + b^2), whose sd is near 0.05.
  const FormulaModel model([](const Point& x) { return x[0] + x[1]; }, 0,
                           [](const Point& x) { return 0.1 * x[1]; });
  const Sensitivity result = analyze_sensitivity(make_box_space(2, -1, 1), model);
  CHECK(result.factors[1].first.se == Approx(0.05).epsilon(0.15));
  CHECK(result.factors[0].total.se == Approx(0.05).epsilon(0.15));
  CHECK(result.factors[1].main_effect.ses.back() == Approx(0.1));
}

TEST_CASE("among many factors, the main effect of a minor one matches its closed form") {
  const FormulaModel model(
      [](const Point& x) { return 12 * x[0] * x[1] + 0.2 * std::sin(9 * x[2]); }, 0,
      [](const Point& x) { return 0.1 + 0.1 * x[2]; });
  const Sensitivity result = analyze_sensitivity(make_box_space(33, 0, 1), model);
  REQUIRE(result.factors[2].total.value < 0.01);
  const MainEffect& effect = result.factors[2].main_effect;
  REQUIRE(effect.values.size() == 21);
  for (std::size_t k = 0; k < effect.values.size(); ++k) {
    CHECK(effect.means[k] == Approx(3 + 0.2 * std::sin(9 * effect.values[k])).margin(0.01));
    CHECK(effect.ses[k] == Approx(0.2));
  }
}

TEST_CASE("a constant response has no indices, whatever its size") {
  const Space space = make_box_space(2, 0, 1);
  const Sensitivity result =
      analyze_sensitivity(space, FormulaModel([](const Point&) { return 1e15 / 3; }, 4));
  check_indices(result, {0, 0}, {0, 0}, 0);
  CHECK(result.noise_fraction() == 1);
  CHECK_THAT(describe_sensitivity(result, space).front(), test::has("same everywhere"));
}

TEST_CASE("the indices do not depend on the number of threads") {
  const int threads = get_thread_count();
  const auto total_with = [](int count) {
    set_thread_count(count);
    return analyze_sensitivity(make_box_space(3, -pi, pi), FormulaModel(ishigami, 0),
                               {.max_predictions = 5000, .joint_points = 50})
        .factors[0]
        .total.value;
  };
  CHECK(total_with(1) == total_with(3));
  set_thread_count(threads);
}

TEST_CASE("a main effect's standard error is that of the average over a dense grid") {
  const Space space = test::make_box_space(3, 0, 1);
  const auto response = [](const Point& x) { return std::sin(4 * x[0]) + 3 * x[1] * x[2]; };
  const ModelOptions options{
      .kind = ModelKind::sk,
      .kernel = KernelKind::matern52,
      .fixed = {.variance = 1, .lengthscales = {{"x1", 0.4}, {"x2", 0.2}, {"x3", 0.2}}}};
  const ModelPtr model =
      fit_model(space, test::make_noisy_dataset(space, response, 0.05, 200, 2, 1), options);
  const MainEffect effect =
      analyze_sensitivity(space, *model,
                          {.max_predictions = 1000, .joint_points = 40, .effect_values = 3})
          .factors[0]
          .main_effect;
  std::vector<Location> grid;
  for (int i = 0; i < 30; ++i) {
    for (int k = 0; k < 30; ++k) grid.push_back({{0.5, (i + 0.5) / 30, (k + 0.5) / 30}});
  }
  const double dense =
      std::sqrt(model->compute_posterior(grid)->compute_covariance({0, 900}, {0, 900}).mean());
  CHECK(effect.ses[1] == Approx(dense).epsilon(0.05));
  // A few points leave their own posterior errors in the average.
  const SensitivityOptions few{
      .max_predictions = 1000, .joint_points = 40, .effect_values = 3, .effect_points = 32};
  CHECK(analyze_sensitivity(space, *model, few).factors[0].main_effect.ses[1] > 1.2 * dense);
  CHECK(effect.uppers[1] - effect.lowers[1] == Approx(2 * 1.96 * dense).epsilon(0.05));
}

}  // namespace
}  // namespace sonde
