// The test function of Yin, Ng and Ng 2011, "Kriging metamodel with modified nugget-effect".
#include <cmath>

#include "support/test_function.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"x", "from -5 to 5", nullptr},
    {"ratio", "the variance from x = 2 on, over the variance before", "10"},
    kNoiseInput,
    {}};

void simulate(sonde_run& run) {
  const double x = get_finite(run, "x");
  const double ratio = get_non_negative(run, "ratio");
  set_noisy_output(run, x * x, std::sqrt(0.083 * (x < 2 ? 1 : ratio)));
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("quadratic", "x^2, with noise of variance 0.083 that steps up at x = 2",
                          kInputs, kFunctionOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
