// One server near saturation. The wait rises like 1 / (1 - load), and its runs are skewed.
#include <algorithm>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"load", "the fraction of time that the server is busy", nullptr},
    {"long_share", "the fraction of jobs that take five times as long", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"wait", "the mean wait, in mean service times"}, {}};

void simulate(sonde_run& run) {
  constexpr int kCustomerCount = 3000;
  constexpr double kLongJob = 5;
  const double mean_interarrival_time = 1 / get_positive(run, "load");
  const double long_job_fraction = get_probability(run, "long_share");
  const double short_job = 1 / (1 + long_job_fraction * (kLongJob - 1));
  RandomStream stream(run.seed, 0);
  double wait = 0;
  double total = 0;
  for (int customer = 0; customer < kCustomerCount; ++customer) {
    const double service = short_job * (stream.draw_uniform() < long_job_fraction ? kLongJob : 1);
    wait = std::max(0.0, wait + service - mean_interarrival_time * stream.draw_exponential());
    total += wait;
  }
  run.set(&run, "wait", total / kCustomerCount);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("congestion", "a single queue in heavy traffic", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
