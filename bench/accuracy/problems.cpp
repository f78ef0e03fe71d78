#include "problems.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sonde::bench {
namespace {

using std::numbers::pi;

std::string make_unit_cube_study(int factor_count, int budget) {
  std::string text = "factors:\n";
  for (int j = 1; j <= factor_count; ++j) text += fmt::format("  x{}: {{range: [0, 1]}}\n", j);
  return text + fmt::format("outputs: [y]\nbudget: {{runs: {}}}\n", budget);
}

std::string make_peer_study(const std::string& prefix, const char* plugin, int points,
                            int replications) {
  return fmt::format(
      "{}simulator: {{plugin: {}}}\ndesign: {{pilot: {{points: {}, replications: {}}}}}\n", prefix,
      plugin, points, replications);
}

auto make_normal_noise(double sd) {
  return [sd](double mean, const Point&, Random& random) { return mean + sd * random.normal(); };
}

double logistic(double t) { return 1 / (1 + std::exp(-t)); }

// Steep and noisy in the corner where the load nears one.
double compute_queue_wait(const Point& x) {
  const double load = 0.93 * (1 - 0.6 * x[0]) * (1 - 0.4 * x[1]);
  return 2 * load / (1 - load);
}

double branin(const Point& x) {
  return square(x[1] - 5.1 / (4 * pi * pi) * x[0] * x[0] + 5 / pi * x[0] - 6) +
         10 * (1 - 1 / (8 * pi)) * std::cos(x[0]) + 10;
}

double hartmann6(const Point& x) {
  constexpr double kDepth[4] = {1, 1.2, 3, 3.2};
  constexpr double kSteepness[4][6] = {{10, 3, 17, 3.5, 1.7, 8},
                                       {0.05, 10, 17, 0.1, 8, 14},
                                       {3, 3.5, 1.7, 10, 17, 8},
                                       {17, 8, 0.05, 10, 0.1, 14}};
  constexpr double kCenter[4][6] = {{1312, 1696, 5569, 124, 8283, 5886},
                                    {2329, 4135, 8307, 3736, 1004, 9991},
                                    {2348, 1451, 3522, 2883, 3047, 6650},
                                    {4047, 8828, 8732, 5743, 1091, 381}};
  double sum = 0;
  for (int i = 0; i < 4; ++i) {
    double distance = 0;
    for (int j = 0; j < 6; ++j) distance += kSteepness[i][j] * square(x[j] - 1e-4 * kCenter[i][j]);
    sum -= kDepth[i] * std::exp(-distance);
  }
  return sum;
}

double franke(const Point& x) {
  const double a = 9 * x[0];
  const double b = 9 * x[1];
  return 0.75 * std::exp(-(square(a - 2) + square(b - 2)) / 4) +
         0.75 * std::exp(-square(a + 1) / 49 - (b + 1) / 10) +
         0.5 * std::exp(-(square(a - 7) + square(b - 3)) / 4) -
         0.2 * std::exp(-square(a - 4) - square(b - 7));
}

// hetGP 1.1.9 (Binois and Gramacy) at the best of its kernels and of sequential or one-shot design.
std::vector<TestProblem> make_peer_problems() {
  const std::string runs = "budget: {runs: 500}\n";
  return {
      {"mm1", "peers",
       make_peer_study("factors: {rate: {range: [1.1, 2]}}\noutputs: [wait]\n" + runs, "mm1", 10,
                       5),
       [](const Point& x) { return 1 / (x[0] * (x[0] - 1)); }, nullptr, 0.163},
      {"forrester", "peers",
       make_peer_study("factors: {x: {range: [0, 1]}}\noutputs: [y]\n" + runs, "forrester", 10, 5),
       [](const Point& x) { return square(6 * x[0] - 2) * std::sin(12 * x[0] - 4); }, nullptr,
       0.162},
      {"branin", "peers",
       make_peer_study(
           "factors: {a: {range: [-5, 10]}, b: {range: [0, 15]}}\noutputs: [y]\n" + runs, "branin",
           20, 5),
       branin, nullptr, 1.81},
      {"hartmann6", "peers", make_peer_study(make_unit_cube_study(6, 600), "hartmann6", 60, 3),
       hartmann6, nullptr, 0.192},
  };
}

std::vector<TestProblem> make_tuning_problems() {
  return {
      {"ridge", "tuning", make_unit_cube_study(2, 400),
       [](const Point& x) {
         return x[0] + 2 * std::exp(-square((x[0] - 0.6 * x[1] - 0.2) / 0.07));
       },
       make_normal_noise(0.2)},
      {"step", "tuning", make_unit_cube_study(2, 400),
       [](const Point& x) { return 3 * logistic(50 * (x[0] + 0.3 * x[1] - 0.6)) + 0.5 * x[1]; },
       make_normal_noise(0.2)},
      {"plateau", "tuning", make_unit_cube_study(3, 400),
       [](const Point& x) { return std::min(10.0, 4 + 9 * x[0] + 6 * x[1] * x[2]); },
       make_normal_noise(0.5)},
      {"levelling", "tuning", make_unit_cube_study(2, 300),
       [](const Point& x) { return 10 * std::tanh(5 * x[0] * (0.3 + x[1])); },
       make_normal_noise(0.5)},
      {"shortfall", "tuning", make_unit_cube_study(2, 300),
       [](const Point& x) { return std::max(0.0, 6 * square(x[0]) + 2 * std::sin(4 * x[1]) - 2); },
       [](double mean, const Point&, Random& random) {
         return mean + (0.2 + 0.1 * mean) * random.normal();
       }},
      {"cliff", "tuning", make_unit_cube_study(1, 200),
       [](const Point& x) { return std::tanh(60 * (x[0] - 0.37)); }, make_normal_noise(0.2)},
      {"congestion", "tuning", make_unit_cube_study(2, 400), compute_queue_wait,
       [](double mean, const Point&, Random& random) {
         return mean * (1 + 0.1 * std::sqrt(mean) * random.normal());
       }},
      {"skewed", "tuning", make_unit_cube_study(2, 400),
       [](const Point& x) { return 3 + std::sin(5 * x[0]) + 2 * x[0] * x[1]; },
       [](double mean, const Point&, Random& random) {
         return mean * std::exp(0.6 * random.normal() - 0.18);
       }},
      {"saturating", "tuning", make_unit_cube_study(3, 300),
       [](const Point& x) {
         return 8 * x[0] + 5 * square(x[1]) + 2 * x[2] + compute_queue_wait(x);
       },
       [](double mean, const Point& x, Random& random) {
         return mean + (0.05 + 0.2 * compute_queue_wait(x)) * random.normal();
       }},
      {"levels", "tuning",
       "factors: {x: {range: [0, 1]}, z: {levels: [a, b, c]}}\noutputs: [y]\nbudget: {runs: 150}\n",
       [](const Point& x) {
         return (x[1] == 1 ? -5 : 5) * std::cos((3.4 + 0.1 * x[1]) * pi * x[0]);
       },
       make_normal_noise(0.3)},
      {"friedman12", "tuning", make_unit_cube_study(12, 300),
       [](const Point& x) {
         return 10 * std::sin(pi * x[0] * x[1]) + 20 * square(x[2] - 0.5) + 10 * x[3] + 5 * x[4];
       },
       make_normal_noise(1)},
      {"noise_free", "tuning", make_unit_cube_study(3, 120),
       [](const Point& x) {
         const auto angle = [&](int j) { return pi * (2 * x[j] - 1); };
         return std::sin(angle(0)) * (1 + 0.1 * std::pow(angle(2), 4)) +
                7 * square(std::sin(angle(1)));
       },
       make_normal_noise(0)},
  };
}

std::vector<TestProblem> make_confirming_problems() {
  return {
      {"capacity", "confirming", make_unit_cube_study(4, 400),
       [](const Point& x) {
         return std::min(50.0,
                         20 + 45 * std::sqrt(x[0] * (0.3 + x[1])) + 8 * x[2] - 5 * square(x[3]));
       },
       [](double mean, const Point&, Random& random) {
         return mean * (1 + 0.04 * random.normal());
       }},
      {"threshold", "confirming", make_unit_cube_study(2, 300),
       [](const Point& x) { return 1 + 4 * logistic(40 * (0.55 - std::hypot(x[0], x[1] - 0.2))); },
       make_normal_noise(0.3)},
      {"tandem", "confirming", make_unit_cube_study(3, 400),
       [](const Point& x) {
         const double arrivals = 0.5 + 0.4 * x[0];
         return 1 / (1 + 0.5 * x[1] - arrivals) + 1 / (1.05 + x[2] - arrivals);
       },
       [](double mean, const Point&, Random& random) {
         const double log_sd = 0.08 * std::sqrt(mean);
         return mean * std::exp(log_sd * (random.normal() - log_sd / 2));
       }},
      {"rare_event", "confirming", make_unit_cube_study(2, 1000),
       [](const Point& x) { return logistic(-5 + 3 * x[0] + 2 * square(x[1])); },
       [](double mean, const Point&, Random& random) {
         return random.uniform() < mean ? 1.0 : 0.0;
       }},
      {"sparse20", "confirming", make_unit_cube_study(20, 400),
       [](const Point& x) { return std::exp(1.5 * x[3] * x[11]) + std::cos(5 * x[7]) - x[16]; },
       [](double mean, const Point&, Random& random) {
         return mean + (0.1 + 0.1 * std::abs(mean)) * random.normal();
       }},
      {"inventory", "confirming",
       "factors: {reorder: {range: [10, 40], type: integer}, order_up_to: {range: [41, 90], type: "
       "integer}}\noutputs: [cost]\nsimulator: {plugin: inventory}\nbudget: {runs: 300}\n"},
      {"constant_noise", "confirming", make_unit_cube_study(2, 400), franke,
       make_normal_noise(0.1)},
  };
}

}  // namespace

std::vector<TestProblem> make_test_problems() {
  std::vector<TestProblem> all_problems = make_peer_problems();
  for (const auto& problem_set : {make_tuning_problems(), make_confirming_problems()}) {
    all_problems.insert(all_problems.end(), problem_set.begin(), problem_set.end());
  }
  return all_problems;
}

}  // namespace sonde::bench
