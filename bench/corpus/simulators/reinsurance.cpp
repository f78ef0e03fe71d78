// A year of Pareto claims against a stop-loss cover. Most years pay exactly 0, and a few pay a lot.
#include <algorithm>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"claims", "the expected claims in a year", nullptr},
                                   {"retention", "the yearly loss that the insurer keeps", nullptr},
                                   {"tail", "the Pareto index of a claim", nullptr},
                                   {}};
constexpr sonde_output kOutputs[] = {{"payout", "the loss above the retention"}, {}};

void simulate(sonde_run& run) {
  constexpr double kPolicyLimit = 200;
  const double tail = get_positive(run, "tail");
  RandomStream stream(run.seed, 0);
  double loss = 0;
  for (int remaining = draw_poisson(stream, get_positive(run, "claims")); remaining > 0;
       --remaining) {
    loss += std::min(kPolicyLimit, draw_pareto(stream, tail));
  }
  run.set(&run, "payout", std::max(0.0, loss - get_non_negative(run, "retention")));
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("reinsurance", "a stop-loss cover's payout", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
