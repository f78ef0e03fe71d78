// A picker who walks a warehouse's aisles for random orders.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"aisles", "in the warehouse", nullptr},
                                   {"length", "of an aisle, in m", nullptr},
                                   {"lines", "the items in an order", nullptr},
                                   {"skew", "above 1, popular items lie nearer the front", nullptr},
                                   {"pace", "in m/s", nullptr},
                                   {"route", "through or return: how an aisle is walked", nullptr},
                                   {}};
constexpr sonde_output kOutputs[] = {{"minutes", "the mean of 5 orders"}, {}};

void simulate(sonde_run& run) {
  constexpr int kOrderCount = 5;
  constexpr double kAisleGap = 3;
  constexpr double kSecondsToPick = 10;
  const double length = get_positive(run, "length");
  const double skew = get_positive(run, "skew");
  const double pace = get_positive(run, "pace");
  const std::int64_t lines = get_integer(run, "lines", 1);
  const bool walks_through = get_choice_index(run, "route", {"through", "return"}) == 0;
  std::vector<double> max_depths(get_integer(run, "aisles", 1));
  RandomStream stream(run.seed, 0);
  double seconds = 0;
  for (int order = 0; order < kOrderCount; ++order) {
    std::ranges::fill(max_depths, 0);
    std::size_t max_aisle = 0;
    for (std::int64_t line = 0; line < lines; ++line) {
      const auto aisle = static_cast<std::size_t>(max_depths.size() * stream.draw_uniform());
      max_depths[aisle] =
          std::max(max_depths[aisle], length * std::pow(stream.draw_uniform(), skew));
      max_aisle = std::max(max_aisle, aisle);
      seconds += kSecondsToPick * stream.draw_exponential();
    }
    double metres = 2 * kAisleGap * max_aisle;
    for (const double depth : max_depths) {
      if (depth > 0) metres += walks_through ? length : 2 * depth;
    }
    seconds += metres / pace;
  }
  run.set(&run, "minutes", seconds / kOrderCount / 60);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("picking", "the time to pick an order", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
