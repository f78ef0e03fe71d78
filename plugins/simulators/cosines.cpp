// The three related curves of Chen, Wang and Yang 2013, "Stochastic kriging with qualitative
// factors".
#include <cmath>
#include <numbers>

#include "support/test_function.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"x", "from 0 to 1", nullptr},
                                   {"z", "the level: 1, 2 or 3", nullptr},
                                   {"variance", "of the noise", "1"},
                                   kNoiseInput,
                                   {}};

void simulate(sonde_run& run) {
  const int level = get_choice_index(run, "z", {"1", "2", "3"});
  const double wave = 5 * std::cos((3.4 + 0.1 * level) * std::numbers::pi * get_finite(run, "x"));
  set_noisy_output(run, level == 1 ? -wave : wave, std::sqrt(get_non_negative(run, "variance")));
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "cosines", "5 cos(3.4 pi x), -5 cos(3.5 pi x) or 5 cos(3.6 pi x) by level, with constant noise",
    kInputs, kFunctionOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
