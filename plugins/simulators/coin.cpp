// The coin game of Staum 2009, "Better simulation metamodeling": mean 2x - 1, variance 2x(1 - x).
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"x", "the probability that A tosses heads; B's is 1 - x", nullptr}, {}};
constexpr sonde_output kOutputs[] = {{"y", "A's heads less B's: -1, 0 or 1"}, {}};

void simulate(sonde_run& run) {
  const double x = get_probability(run, "x");
  RandomStream tosses(run.seed, 0);
  const double first = tosses.draw_uniform() < x ? 1 : 0;
  const double second = tosses.draw_uniform() < 1 - x ? 1 : 0;
  run.set(&run, "y", first - second);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("coin", "two players each toss a biased coin once", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
