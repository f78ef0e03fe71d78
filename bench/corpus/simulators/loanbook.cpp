// A year of loans whose defaults share one economy. Most years earn nearly the full interest, and a
// few lose many times that: a heavy tail to the left.
#include <cmath>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"margin", "the interest on a loan; higher rates attract riskier borrowers", nullptr},
    {"exposure", "how strongly defaults follow the economy", nullptr},
    {"collateral", "the fraction of a bad loan that is recovered", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"profit", "on 100 loans of 1"}, {}};

void simulate(sonde_run& run) {
  constexpr int kLoanCount = 100;
  constexpr double kRiskPerSquaredMargin = 4;
  const double margin = get_probability(run, "margin");
  const double unsecured = 1 - get_probability(run, "collateral");
  RandomStream stream(run.seed, 0);
  const double economy = draw_lognormal(stream, 1, get_non_negative(run, "exposure"));
  const double risk = 1 - std::exp(-kRiskPerSquaredMargin * margin * margin * economy);
  double profit = 0;
  for (int loan = 0; loan < kLoanCount; ++loan) {
    profit += stream.draw_uniform() < risk ? -2 * unsecured * stream.draw_uniform() : margin;
  }
  run.set(&run, "profit", profit);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("loanbook", "a lender's profit", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
