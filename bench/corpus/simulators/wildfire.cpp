// A fire that spreads from the upwind edge of a grid of fuel cells.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"fuel", "the fraction of cells that have fuel", nullptr},
    {"moisture", "the fuel's moisture fraction", nullptr},
    {"wind", "the wind speed in m/s", nullptr},
    {"crews", "the burning cells that crews extinguish in a step", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"burnt", "the fraction of the grid that burns"}, {}};

void simulate(sonde_run& run) {
  const double fuel = get_positive(run, "fuel");
  const double moisture = get_positive(run, "moisture");
  const double wind = get_finite(run, "wind");
  const double crews = get_finite(run, "crews");
  RandomStream stream(run.seed, 0);
  constexpr int kSide = 20;
  constexpr int kCellCount = kSide * kSide;
  constexpr std::array<std::pair<int, int>, 4> kDirections{{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}};
  const double spread_rate = 3 * std::exp(-6 * moisture);
  std::array<double, 4> ignition_probabilities{};
  for (std::size_t i = 0; i < kDirections.size(); ++i)
    ignition_probabilities[i] =
        1 - std::exp(-spread_rate * std::exp(0.12 * wind * kDirections[i].first));
  std::array<bool, kCellCount> has_fuel{};
  for (bool& cell : has_fuel) cell = stream.draw_uniform() < fuel;
  std::vector<int> front;
  for (int y = 0; y < kSide; y += 2) {
    if (std::exchange(has_fuel[static_cast<std::size_t>(y)], false)) front.push_back(y);
  }
  double burnt_count = 0;
  while (!front.empty()) {
    const auto front_size = static_cast<double>(front.size());
    burnt_count += front_size;
    std::vector<int> next_front;
    for (const int cell : front) {
      if (stream.draw_uniform() * (front_size + crews) < crews) continue;
      for (std::size_t i = 0; i < kDirections.size(); ++i) {
        const int x = cell / kSide + kDirections[i].first;
        const int y = cell % kSide + kDirections[i].second;
        if (std::min(x, y) < 0 || std::max(x, y) >= kSide) continue;
        const int neighbor = x * kSide + y;
        if (stream.draw_uniform() < ignition_probabilities[i] &&
            std::exchange(has_fuel[static_cast<std::size_t>(neighbor)], false))
          next_front.push_back(neighbor);
      }
    }
    front = std::move(next_front);
  }
  run.set(&run, "burnt", burnt_count / kCellCount);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("wildfire", "the area that a wildfire burns", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
