// A pump that is replaced at a set age, or at great cost when it fails. Only whole service
// intervals fit in the contract.
#include <algorithm>
#include <array>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"age", "the years at which a working pump is replaced", nullptr},
    {"grade", "basic, sealed or ceramic", nullptr},
    {"derating", "the fraction of its capacity that is left unused", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"cost", "a year"}, {}};

struct Grade {
  double price;
  double life;
  double shape;
};

void simulate(sonde_run& run) {
  constexpr double kContractYears = 20;
  constexpr double kFailureCost = 25;
  constexpr double kDeratingCost = 9;
  constexpr std::array kGrades{Grade{1, 3, 2}, Grade{2, 4, 3.5}, Grade{5, 7, 2.5}};
  const Grade grade = kGrades[get_choice_index(run, "grade", {"basic", "sealed", "ceramic"})];
  const double age = get_positive(run, "age");
  const double derating = get_probability(run, "derating");
  RandomStream stream(run.seed, 0);
  double total_cost = 0;
  for (double time = 0; time < kContractYears;) {
    const double life = draw_weibull(stream, grade.life * (1 + 3 * derating), grade.shape);
    time += std::min(age, life);
    total_cost += grade.price + (life < age && time < kContractYears ? kFailureCost : 0);
  }
  run.set(&run, "cost", total_cost / kContractYears + kDeratingCost * derating * derating);
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("overhaul", "the cost of a replacement policy", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
