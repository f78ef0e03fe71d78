// A stone thrown through air at a wall. There is no noise, and the distance jumps where the stone
// just clears the wall.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/inputs.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"speed", "at launch, in m/s", nullptr},
                                   {"angle", "above the ground, in degrees", nullptr},
                                   {}};
constexpr sonde_output kOutputs[] = {{"distance", "to where it lands or hits the wall, in m"}, {}};

void simulate(sonde_run& run) {
  constexpr double kGravity = 9.81;
  constexpr double kDrag = 0.004;
  constexpr double kStep = 0.005;
  constexpr double kWallDistance = 40;
  constexpr double kWallHeight = 14;
  const double speed = get_positive(run, "speed");
  const double angle = get_positive(run, "angle") * std::numbers::pi / 180;
  double velocity_x = speed * std::cos(angle);
  double velocity_y = speed * std::sin(angle);
  double x = 0;
  double y = 0;
  while (true) {
    const double drag_factor =
        1 - kStep * kDrag * std::sqrt(velocity_x * velocity_x + velocity_y * velocity_y);
    velocity_x *= drag_factor;
    velocity_y = velocity_y * drag_factor - kStep * kGravity;
    const double time_to_ground = velocity_y < 0 ? -y / velocity_y : kStep;
    const double step = std::min(kStep, time_to_ground);
    const double time_to_wall = (kWallDistance - x) / velocity_x;
    if (time_to_wall > 0 && time_to_wall <= step && y + time_to_wall * velocity_y < kWallHeight) {
      x = kWallDistance;
      break;
    }
    x += step * velocity_x;
    y += step * velocity_y;
    if (time_to_ground < kStep) break;
  }
  run.set(&run, "distance", x);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("catapult", "how far a stone flies", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
