// A leaky integrate-and-fire neuron with spike-frequency adaptation and a noisy input.
#include <cmath>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"drive", "the mean input, where 1 is the firing threshold", nullptr},
    {"noise", "the standard deviation of the input", nullptr},
    {"adaptation", "the current that a spike adds", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"spikes", "the spikes in 60 membrane time constants"}, {}};

void simulate(sonde_run& run) {
  const double drive = get_positive(run, "drive");
  const double noise = get_positive(run, "noise");
  const double adaptation = get_finite(run, "adaptation");
  RandomStream stream(run.seed, 0);
  constexpr int kStepCount = 600;
  constexpr double kStep = 0.1;
  constexpr double kAdaptationTime = 8;
  double voltage = 0;
  double current = 0;
  int spike_count = 0;
  for (int step = 0; step < kStepCount; ++step) {
    voltage +=
        kStep * (drive - voltage - current) + noise * std::sqrt(kStep) * stream.draw_normal();
    current -= kStep * current / kAdaptationTime;
    if (voltage >= 1) {
      ++spike_count;
      voltage = 0;
      current += adaptation;
    }
  }
  run.set(&run, "spikes", spike_count);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("neuron", "the spike count of a neuron", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
