// A crop that grows on intercepted light, limited by soil water, nitrogen and heat.
#include <algorithm>
#include <cmath>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"density", "the plants per m^2", nullptr},
    {"nitrogen", "the fertiliser in kg/ha", nullptr},
    {"irrigation", "the mm of water applied each week", nullptr},
    {"soil", "the soil's water capacity in mm", nullptr},
    {"rain", "the mean rain per day in mm", nullptr},
    {"storm", "the mean rain of a wet day in mm", nullptr},
    {"temperature", "the mean temperature in degrees Celsius", nullptr},
    {"maturity", "the degree days to harvest", nullptr},
    {"efficiency", "the grams of biomass per MJ of light", nullptr},
    {"leaching", "the fraction of nitrogen lost per mm of drainage", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"yield", "the mean of four seasons, in t/ha"}, {}};

void simulate(sonde_run& run) {
  const double density = get_positive(run, "density");
  const double nitrogen = get_positive(run, "nitrogen");
  const double irrigation = get_finite(run, "irrigation");
  const double soil = get_positive(run, "soil");
  const double rain = get_positive(run, "rain");
  const double storm = get_positive(run, "storm");
  const double temperature = get_positive(run, "temperature");
  const double maturity = get_positive(run, "maturity");
  const double efficiency = get_positive(run, "efficiency");
  const double leaching = get_positive(run, "leaching");
  RandomStream stream(run.seed, 0);
  constexpr int kSeasonCount = 4;
  constexpr double kBaseTemperature = 8;
  constexpr double kLight = 18;
  constexpr double kOptimalTemperature = 25;
  double total_biomass = 0;
  for (int season = 0; season < kSeasonCount; ++season) {
    const double season_temperature = temperature + std::clamp(stream.draw_normal(), -3.0, 3.0);
    const double heat_stress =
        std::exp(-std::pow((season_temperature - kOptimalTemperature) / 9, 2));
    double water = 0.7 * soil;
    double soil_nitrogen = nitrogen + 30;
    double biomass = 2 * density;
    for (double degree_days = 0; degree_days < maturity;
         degree_days += season_temperature - kBaseTemperature) {
      water += irrigation / 7;
      if (stream.draw_uniform() * storm < rain) water += storm * stream.draw_exponential();
      const double drainage = std::max(0.0, water - soil);
      water -= drainage;
      soil_nitrogen /= 1 + leaching * drainage;
      const double cover = biomass / (biomass + 150);
      const double water_stress = std::min(1.0, 2 * water / soil);
      const double gain = efficiency * kLight * cover * heat_stress *
                          std::min(water_stress, soil_nitrogen / (soil_nitrogen + 25));
      water -= 0.22 * season_temperature * (0.3 + 0.7 * cover) * water_stress;
      soil_nitrogen -= 0.1 * gain;
      biomass += gain;
    }
    total_biomass += biomass;
  }
  // Half the biomass is grain, and 100 g/m^2 is 1 t/ha.
  run.set(&run, "yield", total_biomass / kSeasonCount / 200);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("crop", "the yield of a crop", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
