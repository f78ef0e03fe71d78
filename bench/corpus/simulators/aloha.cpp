// Slotted ALOHA. At a given setting the channel is bistable: it either carries its load, or builds
// a backlog of collisions from which it does not recover.
#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"load", "the new packets in a slot when no station is waiting", nullptr},
    {"retry", "the probability that a waiting station sends in a slot", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"backlog", "the stations waiting at the end"}, {}};

void simulate(sonde_run& run) {
  constexpr int kStationCount = 60;
  constexpr int kSlotCount = 1000;
  const double arrival_probability = get_probability(run, "load") / kStationCount;
  const double retry = get_probability(run, "retry");
  RandomStream stream(run.seed, 0);
  int backlog = 0;
  for (int slot = 0; slot < kSlotCount; ++slot) {
    const int new_packet_count =
        draw_binomial(stream, kStationCount - backlog, arrival_probability);
    const int retry_count = draw_binomial(stream, backlog, retry);
    backlog += new_packet_count - (new_packet_count + retry_count == 1 ? 1 : 0);
  }
  run.set(&run, "backlog", backlog);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("aloha", "a shared radio channel that can collapse", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
