// A water reservoir with seasonal, autocorrelated inflows and a hedging rule.
#include <algorithm>
#include <array>
#include <cmath>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"capacity", "the storage in months of mean inflow", nullptr},
    {"demand", "the demand over the mean inflow", nullptr},
    {"variability", "the standard deviation of the log inflow", nullptr},
    {"persistence", "the autocorrelation of the log inflow", nullptr},
    {"evaporation", "the fraction of the storage lost in a month", nullptr},
    {"trigger", "the storage fraction below which supply is rationed", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {
    {"shortage", "the percentage of 40 years' demand that is not supplied"}, {}};

void simulate(sonde_run& run) {
  const double capacity = get_positive(run, "capacity");
  const double demand = get_positive(run, "demand");
  const double variability = get_positive(run, "variability");
  const double persistence = get_positive(run, "persistence");
  const double evaporation = get_finite(run, "evaporation");
  const double trigger = get_positive(run, "trigger");
  RandomStream stream(run.seed, 0);
  constexpr int kMonthCount = 480;
  constexpr std::array kSeasons{1.5, 1.6, 1.5, 1.2, 0.9, 0.6, 0.4, 0.4, 0.5, 0.8, 1.2, 1.4};
  double storage = capacity / 2;
  double anomaly = stream.draw_normal();
  double supplied = 0;
  for (std::size_t month = 0; month < kMonthCount; ++month) {
    anomaly =
        persistence * anomaly + std::sqrt(1 - persistence * persistence) * stream.draw_normal();
    storage +=
        kSeasons[month % kSeasons.size()] * std::exp(variability * (anomaly - variability / 2));
    const double release =
        std::min(storage, demand * std::min(1.0, 0.6 + 0.4 * storage / (trigger * capacity)));
    supplied += release;
    storage = std::min(capacity, (storage - release) * (1 - evaporation));
  }
  run.set(&run, "shortage", 100 * std::max(0.0, 1 - supplied / (demand * kMonthCount)));
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("reservoir", "the shortage of a water supply", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
