// An insurer's reserve under Poisson claims. Ruin is a 0/1 outcome, and rare in most of the region.
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"reserve", "the starting capital, in mean claims", nullptr},
    {"loading", "the premium's margin over the expected claims", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"ruined", "1 if the reserve fell below 0"}, {}};

void simulate(sonde_run& run) {
  constexpr int kClaimCount = 100;
  double reserve = get_non_negative(run, "reserve");
  const double premium = 1 + get_non_negative(run, "loading");
  RandomStream stream(run.seed, 0);
  for (int claim = 0; claim < kClaimCount && reserve >= 0; ++claim) {
    reserve += premium * stream.draw_exponential();
    reserve -= stream.draw_exponential();
  }
  run.set(&run, "ruined", reserve < 0 ? 1 : 0);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("ruin", "whether an insurer is ruined", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
