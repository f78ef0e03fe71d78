// A project of 15 tasks with lognormal durations. It ends with its longest path, so some tasks
// matter much and others hardly at all.
#include <algorithm>
#include <array>

#include "distributions.h"
#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"task1", "its mean days", nullptr},  {"task2", "its mean days", nullptr},
    {"task3", "its mean days", nullptr},  {"task4", "its mean days", nullptr},
    {"task5", "its mean days", nullptr},  {"task6", "its mean days", nullptr},
    {"task7", "its mean days", nullptr},  {"task8", "its mean days", nullptr},
    {"task9", "its mean days", nullptr},  {"task10", "its mean days", nullptr},
    {"task11", "its mean days", nullptr}, {"task12", "its mean days", nullptr},
    {"task13", "its mean days", nullptr}, {"task14", "its mean days", nullptr},
    {"task15", "its mean days", nullptr}, {}};
constexpr sonde_output kOutputs[] = {{"days", "until the last task ends"}, {}};

// The two predecessors of each task; 0 is the project's start.
constexpr std::array<std::array<int, 2>, 15> kPredecessors{{{0, 0},
                                                            {0, 0},
                                                            {1, 1},
                                                            {1, 2},
                                                            {2, 2},
                                                            {3, 4},
                                                            {4, 5},
                                                            {5, 5},
                                                            {6, 6},
                                                            {7, 8},
                                                            {7, 7},
                                                            {9, 10},
                                                            {10, 11},
                                                            {12, 13},
                                                            {14, 9}}};

void simulate(sonde_run& run) {
  constexpr double kLogSd = 0.25;
  RandomStream stream(run.seed, 0);
  std::array<double, kPredecessors.size() + 1> end{};
  for (std::size_t task = 0; task < kPredecessors.size(); ++task) {
    const double start = std::max(end[kPredecessors[task][0]], end[kPredecessors[task][1]]);
    end[task + 1] = start + draw_lognormal(stream, get_positive(run, kInputs[task].name), kLogSd);
  }
  run.set(&run, "days", end.back());
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("project", "the length of a project", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
