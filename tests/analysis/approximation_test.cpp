#include <cmath>

#include "sonde/analysis/approximation/cross_approximation.h"
#include "sonde/space/region.h"
#include "support/catch.h"

namespace sonde {
namespace {

using PointFunction = std::function<double(const Point&)>;

/// Approximates `function`, and returns the RMS of error / get_scale(value) at other points.
double measure_scaled_error(const Space& space, const PointFunction& function,
                            const std::function<double(double)>& get_scale,
                            TensorTrain* result = nullptr) {
  CrossProblem problem{.factors = space.factors, .is_restricted = !space.restrictions.empty()};
  problem.evaluate = [&](std::span<const Point> points) {
    std::vector<double> values(points.size());
    std::ranges::transform(points, values.begin(), function);
    return values;
  };
  for (const Point& point : draw_uniform_points(space, 1000, 1)) {
    problem.checks.push_back({point, function(point), get_scale(function(point))});
  }
  const TensorTrain train = cross_approximate(problem, {0.5, 2e5}).train;
  if (result != nullptr) *result = train;
  double sum = 0;
  for (const Point& point : draw_uniform_points(space, 1000, 2)) {
    sum += square((train.evaluate(point) - function(point)) / get_scale(function(point)));
  }
  return std::sqrt(sum / 1000);
}

Space make_unit_cube(std::size_t factor_count) { return {std::vector<Factor>(factor_count)}; }

TEST_CASE("a tensor train finds an interaction between the first and last of twelve factors") {
  const auto function = [](const Point& x) {
    double product = 1;
    for (int j = 1; j < 11; ++j) product *= 1 + 0.1 * x[j];
    return product * std::sin(3.3 * x[0] * x[11]);
  };
  CHECK(measure_scaled_error(make_unit_cube(12), function, [](double) { return 1e-4; }) < 1);
}

TEST_CASE("a tensor train is accurate in any unit, and beside a large constant") {
  const double unit = GENERATE(1e-200, 1.0, -1e200);
  const auto function = [&](const Point& x) { return unit * (1e4 + std::sin(5 * x[0] * x[1])); };
  CHECK(measure_scaled_error(make_unit_cube(2), function,
                             [&](double) { return 1e-6 * std::abs(unit); }) < 1);
}

TEST_CASE("a tensor train bounds the relative error of values that span decades") {
  const double sign = GENERATE(1, -1);
  const auto function = [&](const Point& x) { return sign * std::exp(20 * x[0] * x[1] - x[2]); };
  TensorTrain train;
  CHECK(measure_scaled_error(
            make_unit_cube(3), function, [](double y) { return 1e-3 * std::abs(y); }, &train) < 1);
  CHECK(train.link.kind == ValueLink::Kind::log);
}

TEST_CASE("a tensor train ignores a pole and a kink outside the restrictions") {
  Space space = make_unit_cube(3);
  space.restrictions = {{"", [](const Point& x) { return x[0] + x[1] < 0.95 + x[2]; }}};
  const auto function = [](const Point& x) {
    return 1 / std::max(1 + x[2] - x[0] - x[1] + 0.01 * std::sin(3 * x[0] * x[2]), 0.03);
  };
  CHECK(measure_scaled_error(space, function, [](double y) { return 1e-6 * y * y; }) < 1);
}

TEST_CASE("a tensor train resolves a kink, the parity of an integer and a log-scaled factor") {
  Space space = make_unit_cube(5);
  space.factors[1] = {.kind = FactorKind::integer, .lower = 1, .upper = 25};
  space.factors[2] = {.lower = 1e-3, .upper = 1e3, .log_scale = true};
  space.factors[3] = {.kind = FactorKind::qualitative, .levels = std::vector<std::string>(9)};
  space.factors[4] = {.lower = 7, .upper = 7};
  const auto function = [](const Point& x) {
    return std::abs(x[0] - 0.37) * std::fmod(x[1], 2) + std::sin(std::log(x[2]) + 5 * x[3]) + x[4];
  };
  CHECK(measure_scaled_error(space, function, [](double) { return 1e-3; }) < 1);
}

}  // namespace
}  // namespace sonde
