// The Branin function, which has three equal minima of 0.397887.
#include <cmath>
#include <numbers>

#include "support/test_function.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"a", "from -5 to 10", nullptr}, {"b", "from 0 to 15", nullptr}, kNoiseInput, {}};

void simulate(sonde_run& run) {
  using std::numbers::pi;
  const double a = get_finite(run, "a");
  const double quadratic_term = get_finite(run, "b") - 5.1 * a * a / (4 * pi * pi) + 5 * a / pi - 6;
  const double mean = quadratic_term * quadratic_term + 10 * (1 - 1 / (8 * pi)) * std::cos(a) + 10;
  set_noisy_output(run, mean, 1 + 0.1 * mean);
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "branin", "the Branin function f, with noise of sd 1 + 0.1 f", kInputs, kFunctionOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
