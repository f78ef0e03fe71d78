// A quartic with two local maxima, of the shape that Kleijnen 2007 uses for deterministic designs.
#include "support/test_function.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"x", "from 0 to 10", nullptr}, {"noise", "the standard deviation of the noise", "0"}, {}};

void simulate(sonde_run& run) {
  const double x = get_finite(run, "x");
  set_noisy_output(run, (((-0.0579 * x + 1.11) * x - 6.845) * x + 14.1071) * x + 2, 1);
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "quartic", "-0.0579x^4 + 1.11x^3 - 6.845x^2 + 14.1071x + 2, by default with no noise", kInputs,
    kFunctionOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
