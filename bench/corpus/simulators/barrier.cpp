// An up-and-out call option on a share whose price diffuses and jumps.
#include <algorithm>
#include <cmath>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"strike", "the strike price, where the share costs 100", nullptr},
    {"barrier", "the price that cancels the option", nullptr},
    {"volatility", "the annual volatility", nullptr},
    {"maturity", "the years to expiry", nullptr},
    {"rate", "the annual interest rate", nullptr},
    {"jumps", "the falls of 15% per year", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"price", "the mean discounted payoff of 60 paths"}, {}};

void simulate(sonde_run& run) {
  const double strike = get_positive(run, "strike");
  const double barrier = get_positive(run, "barrier");
  const double volatility = get_positive(run, "volatility");
  const double maturity = get_positive(run, "maturity");
  const double rate = get_finite(run, "rate");
  const double jumps = get_finite(run, "jumps");
  RandomStream stream(run.seed, 0);
  constexpr int kPathCount = 60;
  constexpr int kDateCount = 8;
  constexpr double kFall = 0.15;
  const double step = maturity / kDateCount;
  const double drift = (rate + jumps * kFall - volatility * volatility / 2) * step;
  const double log_barrier = std::log(barrier / 100);
  double payoff = 0;
  for (int path = 0; path < kPathCount; ++path) {
    double log_return = 0;
    for (int date = 0; date < kDateCount && log_return < log_barrier; ++date) {
      log_return += drift + volatility * std::sqrt(step) * stream.draw_normal();
      log_return += draw_poisson(stream, jumps * step) * std::log(1 - kFall);
    }
    if (log_return < log_barrier) payoff += std::max(0.0, 100 * std::exp(log_return) - strike);
  }
  run.set(&run, "price", std::exp(-rate * maturity) * payoff / kPathCount);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("barrier", "the price of a barrier option", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
