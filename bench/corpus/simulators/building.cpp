// A house with one thermal mass, a heat pump and a night setback, in random winter weather.
#include <algorithm>
#include <array>
#include <cmath>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"area", "the floor area in m^2", nullptr},
    {"wall", "the opaque envelope's U-value in W/m^2 K", nullptr},
    {"window", "the windows' U-value in W/m^2 K", nullptr},
    {"glazing", "the window area over the floor area", nullptr},
    {"infiltration", "the air changes per hour", nullptr},
    {"mass", "the heat capacity in Wh/K per m^2 of floor", nullptr},
    {"setpoint", "the daytime temperature in degrees Celsius", nullptr},
    {"setback", "the reduction at night in K", nullptr},
    {"outdoor", "the mean outdoor temperature in degrees Celsius", nullptr},
    {"sunlight", "the mean daytime irradiance of the windows in W/m^2", nullptr},
    {"gains", "the internal heat gains in W", nullptr},
    {"pump", "the heat pump's capacity in kW; a resistance heater adds the rest", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"electricity", "the kWh per day, over 90 days"}, {}};

void simulate(sonde_run& run) {
  const double area = get_positive(run, "area");
  const double wall = get_positive(run, "wall");
  const double window = get_positive(run, "window");
  const double glazing = get_positive(run, "glazing");
  const double infiltration = get_positive(run, "infiltration");
  const double mass = get_positive(run, "mass");
  const double setpoint = get_positive(run, "setpoint");
  const double setback = get_finite(run, "setback");
  const double outdoor = get_finite(run, "outdoor");
  const double sunlight = get_positive(run, "sunlight");
  const double gains = get_positive(run, "gains");
  const double pump = get_positive(run, "pump");
  RandomStream stream(run.seed, 0);
  constexpr int kDayCount = 90;
  constexpr double kPeriodHours = 6;
  constexpr std::array kSunlight{0.0, 1.0, 1.0, 0.0};
  const double conductance =
      area * (wall * (1.8 - glazing) + window * glazing + 0.85 * infiltration);
  const double retention = std::exp(-kPeriodHours * conductance / (mass * area));
  double indoor = setpoint;
  double anomaly = 0;
  double energy = 0;
  for (int day = 0; day < kDayCount; ++day) {
    anomaly = 0.7 * anomaly + 2.5 * stream.draw_normal();
    const double irradiance = 2 * sunlight * stream.draw_uniform();
    const double performance = std::clamp(3 + 0.09 * (outdoor + anomaly), 1.0, 5.0);
    for (std::size_t period = 0; period < kSunlight.size(); ++period) {
      const double free_heat = gains + 0.6 * irradiance * kSunlight[period] * glazing * area;
      const double unheated =
          retention * indoor + (1 - retention) * (outdoor + anomaly + free_heat / conductance);
      indoor = std::max(unheated, period == 0 ? setpoint - setback : setpoint);
      const double heating = (indoor - unheated) * conductance / (1 - retention) / 1000;
      const double pumped = std::min(heating, pump);
      energy += kPeriodHours * (pumped / performance + heating - pumped);
    }
  }
  run.set(&run, "electricity", energy / kDayCount);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("building", "the heating electricity of a house", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
