// The Hartmann function: a sum of four Gaussian terms on the unit cube, with a minimum of -3.32237.
#include <array>
#include <cmath>

#include "support/test_function.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"x1", "from 0 to 1", nullptr},
                                   {"x2", "from 0 to 1", nullptr},
                                   {"x3", "from 0 to 1", nullptr},
                                   {"x4", "from 0 to 1", nullptr},
                                   {"x5", "from 0 to 1", nullptr},
                                   {"x6", "from 0 to 1", nullptr},
                                   kNoiseInput,
                                   {}};

using Vector = std::array<double, 6>;

struct GaussianTerm {
  double amplitude;
  Vector scale;
  Vector centre;
};

constexpr GaussianTerm kTerms[] = {
    {1.0, {10, 3, 17, 3.5, 1.7, 8}, {0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886}},
    {1.2, {0.05, 10, 17, 0.1, 8, 14}, {0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991}},
    {3.0, {3, 3.5, 1.7, 10, 17, 8}, {0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650}},
    {3.2, {17, 8, 0.05, 10, 0.1, 14}, {0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381}},
};

void simulate(sonde_run& run) {
  Vector x{};
  for (std::size_t j = 0; j < x.size(); ++j) x[j] = get_finite(run, kInputs[j].name);
  double weighted_sum = 0;
  for (const GaussianTerm& term : kTerms) {
    double distance = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      distance += term.scale[j] * std::pow(x[j] - term.centre[j], 2);
    }
    weighted_sum += term.amplitude * std::exp(-distance);
  }
  set_noisy_output(run, -weighted_sum, 0.05 + 0.2 * weighted_sum);
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "hartmann6", "the six-factor Hartmann function f, with noise of sd 0.05 + 0.2 |f|", kInputs,
    kFunctionOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
