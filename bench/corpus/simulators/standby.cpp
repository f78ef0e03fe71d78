// A machine with spares and one repairer. Its mean lifetime spans three decades over the region,
// and the coefficient of variation is about 1.
#include <array>
#include <cstdint>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"spares", "the units beside the working one", nullptr},
    {"repair", "the repairs in one unit's mean life", nullptr},
    {"storage", "cold, warm or hot: how fast a waiting spare fails", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"life", "until no unit works"}, {}};

void simulate(sonde_run& run) {
  constexpr std::array kSpareFailureRates{0.0, 0.3, 1.0};
  const std::int64_t spares = get_integer(run, "spares", 0);
  const double repair = get_positive(run, "repair");
  const double spare_failure_rate =
      kSpareFailureRates[get_choice_index(run, "storage", {"cold", "warm", "hot"})];
  RandomStream stream(run.seed, 0);
  double life = 0;
  for (std::int64_t broken = 0; broken <= spares;) {
    const double failure = 1 + spare_failure_rate * (spares - broken);
    const double total_rate = failure + (broken > 0 ? repair : 0);
    life += stream.draw_exponential() / total_rate;
    broken += stream.draw_uniform() * total_rate < failure ? 1 : -1;
  }
  run.set(&run, "life", life);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("standby", "the life of a repairable system", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
