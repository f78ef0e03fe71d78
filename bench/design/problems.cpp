#include "problems.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numbers>

#include "sonde/base/error.h"
#include "sonde/space/region.h"

namespace sonde::bench {
namespace {

using std::numbers::pi;

std::string make_unit_cube(int factors) {
  std::string text;
  for (int j = 1; j <= factors; ++j) text += fmt::format("x{}: {{range: [0, 1]}}, ", j);
  return text;
}

double simulate_queue_wait(const Point& x, Random& random) {
  constexpr int kCustomers = 1000;
  const double rate = x[0];
  double wait = random.uniform() < 1 / rate ? -std::log(random.uniform()) / (rate - 1) : 0;
  double total = 0;
  for (int i = 0; i < kCustomers; ++i) {
    total += wait;
    const double service = -std::log(random.uniform()) / rate;
    wait = std::max(0.0, wait + service + std::log(random.uniform()));
  }
  return total / kCustomers;
}

template <std::size_t N>
using Table = std::array<std::array<double, N>, 4>;

template <std::size_t N>
double hartmann(const Point& x, const Table<N>& steepness, const Table<N>& centers) {
  constexpr std::array kDepths{1.0, 1.2, 3.0, 3.2};
  double sum = 0;
  for (std::size_t i = 0; i < kDepths.size(); ++i) {
    double exponent = 0;
    for (std::size_t j = 0; j < N; ++j)
      exponent += steepness[i][j] * square(x[j] - centers[i][j] / 1e4);
    sum -= kDepths[i] * std::exp(-exponent);
  }
  return sum;
}

double hartmann3(const Point& x) {
  return hartmann<3>(
      x, {{{3, 10, 30}, {0.1, 10, 35}, {3, 10, 30}, {0.1, 10, 35}}},
      {{{3689, 1170, 2673}, {4699, 4387, 7470}, {1091, 8732, 5547}, {381, 5743, 8828}}});
}

double hartmann6(const Point& x) {
  return hartmann<6>(x,
                     {{{10, 3, 17, 3.5, 1.7, 8},
                       {0.05, 10, 17, 0.1, 8, 14},
                       {3, 3.5, 1.7, 10, 17, 8},
                       {17, 8, 0.05, 10, 0.1, 14}}},
                     {{{1312, 1696, 5569, 124, 8283, 5886},
                       {2329, 4135, 8307, 3736, 1004, 9991},
                       {2348, 1451, 3522, 2883, 3047, 6650},
                       {4047, 8828, 8732, 5743, 1091, 381}}});
}

double branin(const Point& x) {
  return square(x[1] - 5.1 * square(x[0] / (2 * pi)) + 5 * x[0] / pi - 6) +
         10 * (1 - 1 / (8 * pi)) * std::cos(x[0]) + 10;
}

double camel(const Point& x) {
  const double a = square(x[0]);
  const double b = square(x[1]);
  return (4 - 2.1 * a + a * a / 3) * a + x[0] * x[1] + 4 * (b - 1) * b;
}

double friedman(const Point& x) {
  return 10 * std::sin(pi * x[0] * x[1]) + 20 * square(x[2] - 0.5) + 10 * x[3] + 5 * x[4];
}

auto make_constant_sd(double sd) {
  return [sd](const Point&, double) { return sd; };
}

}  // namespace

double Problem::simulate(const Point& point, Random& random) const {
  if (run) return run(point, random);
  const double value = mean(point);
  return value + sd(point, value) * random.normal();
}

Problem find_problem(const std::string& name) {
  const std::vector<Problem> entries{
      {"mm1",
       "x: {range: [1.1, 2]}",
       500,
       [](const Point& x) { return 1 / (x[0] * (x[0] - 1)); },
       {},
       simulate_queue_wait},
      {"forrester", make_unit_cube(1), 500,
       [](const Point& x) { return square(6 * x[0] - 2) * std::sin(12 * x[0] - 4); },
       [](const Point& x, double) { return 1.1 + std::sin(2 * pi * x[0]); }},
      {"branin", "a: {range: [-5, 10]}, b: {range: [0, 15]}", 500, branin,
       [](const Point&, double mean) { return 1 + 0.1 * mean; }},
      {"camel", "a: {range: [-2, 2]}, b: {range: [-1, 1]}", 300, camel, make_constant_sd(0.3)},
      {"ridge", make_unit_cube(2), 300,
       [](const Point& x) { return std::exp(-square((x[1] - 0.3 - 0.4 * square(x[0])) / 0.12)); },
       make_constant_sd(0.1)},
      {"hartmann3", make_unit_cube(3), 400, hartmann3, make_constant_sd(0.2)},
      {"friedman", make_unit_cube(5), 400, friedman, make_constant_sd(1)},
      {"hartmann6", make_unit_cube(6), 600, hartmann6,
       [](const Point&, double mean) { return 0.05 + 0.2 * std::abs(mean); }},
  };
  for (const Problem& candidate : entries) {
    if (candidate.name == name) return candidate;
  }
  throw InputError("there is no problem named " + name);
}

RunResult make_ok_result(const std::vector<double>& values) {
  RunResult result{.status = RunStatus::ok};
  for (const double value : values) result.outputs.push_back({.value = value});
  return result;
}

Snapshot run_study(const Problem& problem, int seed, Settings settings, const Simulate& simulate) {
  settings.push_back(fmt::format("seed={}", seed));
  const std::string text = fmt::format("factors: {{{}}}\noutputs: [y]\nbudget: {{runs: {}}}\n",
                                       problem.factors, problem.budget);
  const Simulate default_simulator = [&](const Run& run) {
    Random random(run.seed);
    return make_ok_result({problem.simulate(run.point, random)});
  };
  return run_in_memory(parse_study_config(text, problem.name, ".", settings),
                       simulate ? simulate : default_simulator);
}

std::vector<Location> make_test_locations(const Space& space, std::size_t count) {
  constexpr std::uint64_t kSeed = 20'000'003;
  return make_locations(draw_uniform_points(space, space.size() == 1 ? count / 4 : count, kSeed),
                        space.top_fidelity());
}

Errors compute_errors(const Snapshot& study, const Response& truth) {
  const std::vector<Location> locations = make_test_locations(study.config.space);
  const std::vector<Prediction> predictions = study.models.front()->predict(locations);
  const auto count = static_cast<double>(locations.size());
  double bias = 0;
  double sum_of_squares = 0;
  double covered_count = 0;
  for (std::size_t i = 0; i < locations.size(); ++i) {
    const double error = predictions[i].mean - truth(locations[i].point);
    bias += error / count;
    sum_of_squares += square(error) / count;
    if (predictions[i].covers(truth(locations[i].point))) ++covered_count;
  }
  return {std::sqrt(sum_of_squares), std::sqrt(sum_of_squares - square(bias)),
          covered_count / count};
}

}  // namespace sonde::bench
