// A released population that needs mates to breed and runs out of room.
#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"founders", "the animals released", nullptr},
    {"fertility", "the young of an animal that finds a mate", nullptr},
    {"room", "the population at which crowding halves births", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {
    {"size", "after 25 years"}, {"survived", "1 if any are left"}, {}};

void simulate(sonde_run& run) {
  constexpr int kYears = 25;
  constexpr double kSurvival = 0.5;
  constexpr double kMatingHalfSaturation = 8;
  constexpr double kEnvironmentLogSd = 0.3;
  const double fertility = get_positive(run, "fertility");
  const double crowding_scale = get_positive(run, "room");
  RandomStream stream(run.seed, 0);
  int size = static_cast<int>(get_integer(run, "founders", 1));
  for (int year = 0; year < kYears && size > 0; ++year) {
    const double mated = size / (size + kMatingHalfSaturation);
    const double births = size * mated * fertility / (1 + size / crowding_scale);
    const int offspring_count =
        draw_poisson(stream, draw_lognormal(stream, births, kEnvironmentLogSd));
    size = offspring_count + draw_binomial(stream, size, kSurvival);
  }
  run.set(&run, "size", size);
  run.set(&run, "survived", size > 0 ? 1 : 0);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("colony", "whether a population takes hold", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
