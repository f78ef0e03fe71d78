// The (s, S) inventory system of Law and Kelton's textbook, reviewed at the start of each day.
#include <algorithm>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"reorder", "s: an order is placed when the stock is below this", nullptr},
    {"order_up_to", "S: the level to which an order raises it", nullptr},
    {"days", "the horizon", "120"},
    {"initial_stock", "the stock at the first review", "60"},
    {"demand_rate", "customers a day", "10"},
    {}};
constexpr sonde_output kOutputs[] = {{"cost", "ordering, holding and shortage cost, a day"},
                                     {"holding", "holding cost a day"},
                                     {"shortage", "backlog cost a day"},
                                     {}};

constexpr double kSetUpCost = 32;
constexpr double kUnitCost = 3;
constexpr double kHoldingCost = 1;
constexpr double kBacklogCost = 5;

enum StreamIndex { kArrivals, kDemands, kLeadTimes };

class Inventory {
 public:
  Inventory(std::int64_t seed, double stock, double demand_rate)
      : arrivals_(seed, kArrivals),
        demands_(seed, kDemands),
        mean_interarrival_time_(1 / demand_rate),
        stock_(stock),
        next_arrival_time_(mean_interarrival_time_ * arrivals_.draw_exponential()) {}

  void simulate_demand_until(double time) {
    while (next_arrival_time_ < time) {
      advance_clock(next_arrival_time_);
      const double draw = demands_.draw_uniform();
      stock_ -= 1 + int{draw > 0.17} + int{draw > 0.5} + int{draw > 0.83};
      next_arrival_time_ += mean_interarrival_time_ * arrivals_.draw_exponential();
    }
    advance_clock(time);
  }
  void receive(double units) { stock_ += units; }

  /// Negative for a backlog.
  double stock() const { return stock_; }
  double unit_days_held() const { return unit_days_held_; }
  double unit_days_backlogged() const { return unit_days_backlogged_; }

 private:
  void advance_clock(double time) {
    unit_days_held_ += std::max(stock_, 0.0) * (time - clock_);
    unit_days_backlogged_ += std::max(-stock_, 0.0) * (time - clock_);
    clock_ = time;
  }

  RandomStream arrivals_;
  RandomStream demands_;
  double mean_interarrival_time_;
  double stock_;
  double next_arrival_time_;
  double clock_ = 0;
  double unit_days_held_ = 0;
  double unit_days_backlogged_ = 0;
};

void simulate(sonde_run& run) {
  const double order_up_to = get_finite(run, "order_up_to");
  const double reorder = std::min(get_finite(run, "reorder"), order_up_to);
  const std::int64_t days = get_integer(run, "days", 1);
  Inventory inventory(run.seed, get_finite(run, "initial_stock"), get_positive(run, "demand_rate"));
  RandomStream lead_times(run.seed, kLeadTimes);

  double ordering_cost = 0;
  for (std::int64_t day = 0; day < days; ++day) {
    // Drawn every day, even without an order, to keep the streams synchronised. Orders arrive
    // before the next review.
    const double delivery_time = static_cast<double>(day) + 0.5 + 0.5 * lead_times.draw_uniform();
    if (inventory.stock() < reorder) {
      const double units = order_up_to - inventory.stock();
      ordering_cost += kSetUpCost + kUnitCost * units;
      inventory.simulate_demand_until(delivery_time);
      inventory.receive(units);
    }
    inventory.simulate_demand_until(static_cast<double>(day + 1));
  }
  const double holding = kHoldingCost * inventory.unit_days_held() / static_cast<double>(days);
  const double shortage =
      kBacklogCost * inventory.unit_days_backlogged() / static_cast<double>(days);
  run.set(&run, "cost", ordering_cost / static_cast<double>(days) + holding + shortage);
  run.set(&run, "holding", holding);
  run.set(&run, "shortage", shortage);
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "inventory", "an (s, S) inventory system with backlogging", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
