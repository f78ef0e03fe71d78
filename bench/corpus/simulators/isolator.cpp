// A machine on a hardening spring and a damper, under a rotating imbalance and random forces.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"mass", "the mass in kg", nullptr},
    {"stiffness", "the linear stiffness in N/m", nullptr},
    {"damping", "the damping in N s/m", nullptr},
    {"hardening", "the cubic stiffness over the linear, per m^2", nullptr},
    {"speed", "the imbalance's angular speed in rad/s", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"peak", "the largest displacement in 6 s, in mm"}, {}};

void simulate(sonde_run& run) {
  const double mass = get_positive(run, "mass");
  const double stiffness = get_positive(run, "stiffness");
  const double damping = get_positive(run, "damping");
  const double hardening = get_finite(run, "hardening");
  const double speed = get_positive(run, "speed");
  RandomStream stream(run.seed, 0);
  constexpr int kStepCount = 400;
  constexpr double kStep = 0.015;
  constexpr double kImbalance = 1.2;
  constexpr double kForceNoise = 12;
  const double phase = 2 * std::numbers::pi * stream.draw_uniform();
  double position = 0;
  double velocity = 0;
  double peak = 0;
  for (int step = 0; step < kStepCount; ++step) {
    const double force = kImbalance * speed * speed * std::sin(speed * kStep * step + phase) +
                         kForceNoise * stream.draw_normal() / std::sqrt(kStep) -
                         damping * velocity -
                         stiffness * position * (1 + hardening * position * position);
    velocity += kStep * force / mass;
    position += kStep * velocity;
    peak = std::max(peak, std::abs(position));
  }
  run.set(&run, "peak", 1000 * peak);
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "isolator", "the peak displacement of an isolated machine", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
