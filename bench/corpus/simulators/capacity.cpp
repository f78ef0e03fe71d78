// The service rates of three stations in tandem. The cost rises slowly above the optimal rates and
// steeply below them.
#include <algorithm>
#include <array>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"cutting", "the station's jobs an hour", nullptr},
                                   {"welding", "the station's jobs an hour", nullptr},
                                   {"painting", "the station's jobs an hour", nullptr},
                                   {}};
constexpr sonde_output kOutputs[] = {{"cost", "of speed and of work in progress, an hour"}, {}};

void simulate(sonde_run& run) {
  constexpr int kJobCount = 800;
  constexpr std::array kPrices{3.0, 5.0, 2.0};
  std::array<double, kPrices.size()> service{};
  std::array<double, kPrices.size()> free_times{};
  double cost = 0;
  for (std::size_t station = 0; station < kPrices.size(); ++station) {
    const double speed = get_positive(run, kInputs[station].name);
    service[station] = 1 / speed;
    cost += kPrices[station] * speed;
  }
  RandomStream stream(run.seed, 0);
  double arrival = 0;
  for (int job = 0; job < kJobCount; ++job) {
    arrival += stream.draw_exponential();
    double time = arrival;
    for (std::size_t station = 0; station < kPrices.size(); ++station) {
      time = std::max(time, free_times[station]) + service[station] * stream.draw_exponential();
      free_times[station] = time;
    }
    cost += (time - arrival) / kJobCount;
  }
  run.set(&run, "cost", cost);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("capacity", "the cost of a line's speed and delay", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
