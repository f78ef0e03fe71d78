// An island's solar panels, wind turbine and battery, backed by a diesel generator.
#include <algorithm>
#include <array>
#include <cmath>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"solar", "the panels' peak power in kW", nullptr},
                                   {"turbine", "the turbine's rated power in kW", nullptr},
                                   {"battery", "the storage in kWh", nullptr},
                                   {"inverter", "the battery's power limit in kW", nullptr},
                                   {"efficiency", "the battery's round-trip efficiency", nullptr},
                                   {"load", "the mean load in kW", nullptr},
                                   {"wind", "the Weibull scale of the wind in m/s", nullptr},
                                   {"cloud", "the mean fraction of sunlight lost", nullptr},
                                   {}};
constexpr sonde_output kOutputs[] = {{"diesel", "the generator's kWh per day, over 60 days"}, {}};

void simulate(sonde_run& run) {
  const double solar = get_positive(run, "solar");
  const double turbine = get_finite(run, "turbine");
  const double battery = get_positive(run, "battery");
  const double inverter = get_positive(run, "inverter");
  const double efficiency = get_positive(run, "efficiency");
  const double load = get_positive(run, "load");
  const double wind = get_positive(run, "wind");
  const double cloud = get_positive(run, "cloud");
  RandomStream stream(run.seed, 0);
  constexpr int kDayCount = 60;
  constexpr double kPeriodHours = 3;
  constexpr std::array kSunlight{0.0, 0.0, 0.25, 0.85, 0.85, 0.25, 0.0, 0.0};
  constexpr std::array kLoadProfile{0.6, 0.6, 1.0, 1.1, 1.1, 1.2, 1.5, 0.9};
  constexpr double kRatedWind = 11;
  double charge = battery / 2;
  double diesel = 0;
  for (int day = 0; day < kDayCount; ++day) {
    const double clearness = 1 - std::pow(stream.draw_uniform(), 1 / cloud - 1);
    const double wind_power =
        turbine * std::pow(std::min(1.0, draw_weibull(stream, wind, 2) / kRatedWind), 3);
    for (std::size_t period = 0; period < kSunlight.size(); ++period) {
      const double surplus =
          solar * clearness * kSunlight[period] + wind_power - load * kLoadProfile[period];
      const double flow = kPeriodHours * std::clamp(surplus, -inverter, inverter);
      const double next_charge =
          std::clamp(charge + (flow > 0 ? efficiency * flow : flow), 0.0, battery);
      if (surplus < 0) diesel += -kPeriodHours * surplus - (charge - next_charge);
      charge = next_charge;
    }
  }
  run.set(&run, "diesel", diesel / kDayCount);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("microgrid", "the diesel energy of a microgrid", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
