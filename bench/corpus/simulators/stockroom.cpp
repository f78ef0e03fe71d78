// A shop that reorders a fixed lot and loses the sales that it cannot meet. With enough stock the
// fill rate is exactly 1 and the count of short days exactly 0.
#include <algorithm>
#include <array>
#include <cstdint>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"reorder", "the stock, on hand and on order, at which a lot is ordered", nullptr},
    {"lot", "the units in an order", nullptr},
    {"demand", "the mean units asked for in a day", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"fill", "the fraction of demand that was met"},
                                     {"short_days", "the days on which a sale was lost"},
                                     {}};

void simulate(sonde_run& run) {
  constexpr int kDays = 90;
  constexpr int kMinLeadTime = 2;
  constexpr int kLeadTimeCount = 4;
  const std::int64_t reorder = get_integer(run, "reorder", 0);
  const std::int64_t lot = get_integer(run, "lot", 1);
  const double demand = get_positive(run, "demand");
  RandomStream stream(run.seed, 0);
  std::array<std::int64_t, kDays + kMinLeadTime + kLeadTimeCount> deliveries{};
  std::int64_t stock = reorder + lot;
  std::int64_t position = stock;
  double total_demand = 0;
  double lost = 0;
  int short_days = 0;
  for (int day = 0; day < kDays; ++day) {
    stock += deliveries[day];
    const std::int64_t daily_demand = draw_poisson(stream, demand);
    const std::int64_t sold = std::min(stock, daily_demand);
    stock -= sold;
    total_demand += daily_demand;
    lost += daily_demand - sold;
    short_days += sold < daily_demand ? 1 : 0;
    for (position -= sold; position <= reorder; position += lot) {
      deliveries[day + kMinLeadTime + static_cast<int>(kLeadTimeCount * stream.draw_uniform())] +=
          lot;
    }
  }
  run.set(&run, "fill", 1 - lost / std::max(1.0, total_demand));
  run.set(&run, "short_days", short_days);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("stockroom", "a reorder-point stock with lost sales", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
