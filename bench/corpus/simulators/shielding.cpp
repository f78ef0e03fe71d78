// Monte Carlo transport of particles through a slab, from an oblique beam.
#include <cmath>
#include <numbers>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"thickness", "the slab's thickness in cm", nullptr},
    {"density", "its density in g/cm^3", nullptr},
    {"attenuation", "the mass attenuation coefficient in cm^2/g", nullptr},
    {"albedo", "the probability that a collision scatters", nullptr},
    {"angle", "the beam's angle from the normal, in degrees", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"transmitted", "the fraction of 400 particles that pass"},
                                     {}};

void simulate(sonde_run& run) {
  const double thickness = get_positive(run, "thickness");
  const double density = get_positive(run, "density");
  const double attenuation = get_positive(run, "attenuation");
  const double albedo = get_positive(run, "albedo");
  const double angle = get_finite(run, "angle");
  RandomStream stream(run.seed, 0);
  constexpr int kParticleCount = 400;
  const double optical_depth = thickness * density * attenuation;
  const double beam_cosine = std::cos(angle * std::numbers::pi / 180);
  double transmitted_count = 0;
  for (int particle = 0; particle < kParticleCount; ++particle) {
    double depth = beam_cosine * stream.draw_exponential();
    while (depth > 0 && depth < optical_depth && stream.draw_uniform() < albedo) {
      const double cosine = 2 * stream.draw_uniform() - 1;
      depth += cosine * stream.draw_exponential();
    }
    if (depth >= optical_depth) ++transmitted_count;
  }
  run.set(&run, "transmitted", transmitted_count / kParticleCount);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("shielding", "the transmission of a radiation shield", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
