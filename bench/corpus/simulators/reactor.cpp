// A cooled batch reactor with a reaction that gives off heat. There is no noise.
#include <algorithm>
#include <cmath>

#include "support/inputs.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"coolant", "its temperature, in K", nullptr}, {}};
constexpr sonde_output kOutputs[] = {{"peak", "the highest temperature, in K"}, {}};

void simulate(sonde_run& run) {
  constexpr int kStepCount = 10000;
  constexpr double kStep = 0.0005;
  constexpr double kActivation = 8000;
  constexpr double kReferenceTemperature = 330;
  constexpr double kAdiabaticRise = 90;
  constexpr double kCooling = 8;
  const double coolant = get_positive(run, "coolant");
  double temperature = coolant;
  double peak = coolant;
  double remaining = 1;
  for (int step = 0; step < kStepCount; ++step) {
    const double rate = std::exp(kActivation * (1 / kReferenceTemperature - 1 / temperature));
    const double reacted = -remaining * std::expm1(-rate * kStep);
    remaining -= reacted;
    temperature += kAdiabaticRise * reacted - kStep * kCooling * (temperature - coolant);
    peak = std::max(peak, temperature);
  }
  run.set(&run, "peak", peak);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("reactor", "a batch reactor's peak temperature", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
