// A fish stock with random recruitment, fished outside a marine reserve.
#include <cmath>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"growth", "the stock's intrinsic growth rate", nullptr},
    {"capacity", "the unfished biomass in kt", nullptr},
    {"boats", "the size of the fleet", nullptr},
    {"catchability", "the fishing mortality per boat", nullptr},
    {"reserve", "the fraction of the area that is closed", nullptr},
    {"migration", "the rate at which the two areas mix", nullptr},
    {"variability", "the standard deviation of the log growth", nullptr},
    {"price", "the revenue per kt", nullptr},
    {"cost", "the annual cost of a boat", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"profit", "the mean annual profit over 40 years"}, {}};

void simulate(sonde_run& run) {
  const double growth = get_positive(run, "growth");
  const double capacity = get_positive(run, "capacity");
  const double boats = get_positive(run, "boats");
  const double catchability = get_positive(run, "catchability");
  const double reserve = get_positive(run, "reserve");
  const double migration = get_positive(run, "migration");
  const double variability = get_positive(run, "variability");
  const double price = get_positive(run, "price");
  const double cost = get_positive(run, "cost");
  RandomStream stream(run.seed, 0);
  constexpr int kYearCount = 40;
  // Biomass per unit area, as a fraction of the unfished level.
  double fished_density = 0.6;
  double reserve_density = 0.6;
  const double harvest_fraction = 1 - std::exp(-catchability * boats / (1 - reserve));
  double total_catch = 0;
  for (int year = 0; year < kYearCount; ++year) {
    const double rate = growth + variability * (stream.draw_normal() - variability / 2);
    fished_density *= std::exp(rate - growth * fished_density);
    reserve_density *= std::exp(rate - growth * reserve_density);
    const double exchange = migration * (reserve_density - fished_density);
    fished_density += reserve * exchange;
    reserve_density -= (1 - reserve) * exchange;
    total_catch += harvest_fraction * fished_density * (1 - reserve) * capacity;
    fished_density *= 1 - harvest_fraction;
  }
  run.set(&run, "profit", price * total_catch / kYearCount - cost * boats);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("fishery", "the profit of a fishery", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
