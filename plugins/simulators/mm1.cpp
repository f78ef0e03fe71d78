// Waits in the queue of an M/M/1 system, by Lindley's recursion.
#include <array>
#include <cmath>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"rate", "the service rate", "1"},
    {"arrival_rate", "the arrival rate", "1"},
    {"customers", "how many waits are measured", "1000"},
    {"warmup", "customers served before those", "0"},
    {"start", "steady, or empty", "steady"},
    {"cycles", "if not 0, run this many renewal cycles from empty instead", "0"},
    {}};
constexpr sonde_output kOutputs[] = {
    {"wait", "the mean wait in the queue or, as a series, each customer's"},
    {"total_wait", "the sum of the waits; `per: served` makes it the renewal estimator"},
    {"served", "the customers measured"},
    {}};

enum StreamIndex { kArrivals, kServices, kStart };

struct Queue {
  double mean_service_time;
  double mean_interarrival_time;
  RandomStream services;
  RandomStream arrivals;
  /// The waiting time of the next customer.
  double wait = 0;
};

struct WaitTotals {
  double total_wait = 0;
  double served = 0;
};

/// Serves customers while should_continue(next wait) is true, and appends their waits to the series
/// of `series_run` unless it is null.
template <class Predicate>
WaitTotals serve(Queue& queue, Predicate should_continue, sonde_run* series_run = nullptr) {
  // A copy can stay in registers.
  Queue local = queue;
  WaitTotals totals;
  std::array<double, 512> waits;
  for (bool is_running = true; is_running;) {
    std::size_t count = 0;
    while (is_running && count < waits.size()) {
      totals.total_wait += waits[count++] = local.wait;
      local.wait += local.mean_service_time * local.services.draw_exponential() -
                    local.mean_interarrival_time * local.arrivals.draw_exponential();
      // max(wait, 0), exactly, with no branch to mispredict.
      local.wait = 0.5 * (local.wait + std::abs(local.wait));
      is_running = should_continue(local.wait);
    }
    totals.served += static_cast<double>(count);
    if (series_run != nullptr) series_run->append(series_run, "wait", waits.data(), count);
  }
  queue = local;
  return totals;
}

WaitTotals serve_customers(Queue& queue, std::int64_t count, sonde_run* series_run = nullptr) {
  if (count == 0) return {};
  return serve(
      queue, [count](double) mutable { return --count > 0; }, series_run);
}

/// A cycle ends when the next customer finds the system empty.
WaitTotals serve_cycles(Queue& queue, std::int64_t count, sonde_run* series_run) {
  return serve(
      queue, [count](double wait) mutable { return (count -= wait == 0 ? 1 : 0) > 0; }, series_run);
}

void simulate(sonde_run& run) {
  const double rate = get_positive(run, "rate");
  const double arrival_rate = get_positive(run, "arrival_rate");
  const std::int64_t cycles = get_integer(run, "cycles", 0);
  const bool is_steady = get_choice_index(run, "start", {"steady", "empty"}) == 0;
  require(arrival_rate < rate || (!is_steady && cycles == 0),
          "a steady start and renewal cycles need rate above arrival_rate; raise rate, or set "
          "start to empty");

  Queue queue{1 / rate, 1 / arrival_rate, {run.seed, kServices}, {run.seed, kArrivals}};
  if (cycles == 0) {
    RandomStream start(run.seed, kStart);
    const bool is_busy = is_steady && start.draw_uniform() < arrival_rate / rate;
    queue.wait = is_busy ? start.draw_exponential() / (rate - arrival_rate) : 0;
    serve_customers(queue, get_integer(run, "warmup", 0));
  }
  sonde_run* series_run = run.wants_series(&run, "wait") != 0 ? &run : nullptr;
  const WaitTotals totals =
      cycles > 0 ? serve_cycles(queue, cycles, series_run)
                 : serve_customers(queue, get_integer(run, "customers", 1), series_run);
  if (series_run == nullptr) run.set(&run, "wait", totals.total_wait / totals.served);
  run.set(&run, "total_wait", totals.total_wait);
  run.set(&run, "served", totals.served);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("mm1", "waits in a single-server queue (M/M/1)", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
