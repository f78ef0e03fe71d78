// A trial of an oral drug: one compartment, patients who differ, and missed doses.
#include <cmath>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"dose", "the dose in mg", nullptr},
    {"interval", "the hours between doses", nullptr},
    {"clearance", "the typical clearance in l/h", nullptr},
    {"volume", "the volume of distribution in l", nullptr},
    {"potency", "the concentration of half the effect, in mg/l", nullptr},
    {"hill", "the Hill coefficient", nullptr},
    {"adherence", "the probability that a dose is taken", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {
    {"effect", "the percentage of the full effect at the tenth trough, over 25 patients"}, {}};

void simulate(sonde_run& run) {
  const double dose = get_positive(run, "dose");
  const double interval = get_positive(run, "interval");
  const double clearance = get_positive(run, "clearance");
  const double volume = get_positive(run, "volume");
  const double potency = get_positive(run, "potency");
  const double hill = get_positive(run, "hill");
  const double adherence = get_positive(run, "adherence");
  RandomStream stream(run.seed, 0);
  constexpr int kPatientCount = 25;
  constexpr int kDoseCount = 10;
  double effect = 0;
  for (int patient = 0; patient < kPatientCount; ++patient) {
    const double patient_volume = draw_lognormal(stream, volume, 0.2);
    const double survival =
        std::exp(-draw_lognormal(stream, clearance, 0.3) / patient_volume * interval);
    double concentration = 0;
    for (int i = 0; i < kDoseCount; ++i) {
      if (stream.draw_uniform() < adherence) concentration += dose / patient_volume;
      concentration *= survival;
    }
    const double odds = std::pow(concentration / potency, hill);
    effect += odds / (1 + odds);
  }
  run.set(&run, "effect", 100 * effect / kPatientCount);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("dosing", "the effect of a dosing regimen", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
