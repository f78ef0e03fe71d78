// A router's buffer under bursts of packets of Pareto length.
#include <algorithm>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"buffer", "the packets that it holds", nullptr},
                                   {"load", "the offered fraction of the link's speed", nullptr},
                                   {"peak", "a burst's speed over the link's", nullptr},
                                   {"tail", "the Pareto index of a burst's length", nullptr},
                                   {}};
constexpr sonde_output kOutputs[] = {{"drops", "the packets lost in 200 bursts"}, {}};

void simulate(sonde_run& run) {
  constexpr int kBurstCount = 200;
  constexpr double kMeanBurst = 8;
  constexpr double kMaxBurstLength = 2000;
  const double buffer = get_positive(run, "buffer");
  const double peak = get_positive(run, "peak");
  const double tail = get_positive(run, "tail");
  require(peak > 1 && tail > 1, "peak and tail must be above 1");
  const double mean_idle_time = kMeanBurst * (1 / get_probability(run, "load") - 1 / peak);
  const double min_burst_length = kMeanBurst * (tail - 1) / tail;
  RandomStream stream(run.seed, 0);
  double queue_length = 0;
  double drops = 0;
  for (int burst = 0; burst < kBurstCount; ++burst) {
    queue_length +=
        std::min(kMaxBurstLength, min_burst_length * draw_pareto(stream, tail)) * (1 - 1 / peak);
    drops += std::ceil(std::max(0.0, queue_length - buffer));
    queue_length =
        std::max(0.0, std::min(queue_length, buffer) - mean_idle_time * stream.draw_exponential());
  }
  run.set(&run, "drops", drops);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("router", "the packets that a router drops", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
