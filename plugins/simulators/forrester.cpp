// The one-factor function of Forrester, Sóbester and Keane, with noise that varies along it.
#include <cmath>
#include <numbers>

#include "support/test_function.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"x", "from 0 to 1", nullptr}, kNoiseInput, {}};

void simulate(sonde_run& run) {
  const double x = get_finite(run, "x");
  set_noisy_output(run, std::pow(6 * x - 2, 2) * std::sin(12 * x - 4),
                   1.1 + std::sin(2 * std::numbers::pi * x));
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "forrester", "(6x - 2)^2 sin(12x - 4), with noise of sd 1.1 + sin(2 pi x)", kInputs,
    kFunctionOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
