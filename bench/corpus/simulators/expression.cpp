// A gene that is expressed in bursts and repressed by its own protein.
#include <algorithm>
#include <cmath>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"frequency", "the bursts per hour without repression", nullptr},
    {"burst", "the mean number of proteins in a burst", nullptr},
    {"decay", "the protein's decay rate per hour", nullptr},
    {"threshold", "the protein level that halves the burst rate", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"protein", "the mean level over 24 hours, from none"}, {}};

void simulate(sonde_run& run) {
  const double frequency = get_positive(run, "frequency");
  const double burst = get_positive(run, "burst");
  const double decay = get_positive(run, "decay");
  const double threshold = get_positive(run, "threshold");
  RandomStream stream(run.seed, 0);
  constexpr double kHours = 24;
  double level = 0;
  double integral = 0;
  // Thinning: candidate bursts arrive at the unrepressed rate.
  for (double time = 0; time < kHours;) {
    const double interval = std::min(stream.draw_exponential() / frequency, kHours - time);
    const double survival = std::exp(-decay * interval);
    integral += level * (1 - survival) / decay;
    level *= survival;
    time += interval;
    const double repression = level / threshold;
    if (stream.draw_uniform() * (1 + repression * repression) < 1)
      level += burst * stream.draw_exponential();
  }
  run.set(&run, "protein", integral / kHours);
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "expression", "the protein level of a self-repressing gene", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
