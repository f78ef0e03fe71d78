#include "sonde/study/simulator_diagnoses.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/placeholder_checks.h"

namespace sonde {
namespace {

bool receives_seed(const StudyConfig& config, int fidelity,
                   std::optional<bool> function_takes_seed) {
  if (function_takes_seed) return *function_takes_seed;
  try {
    return sim::receives_seed(config.make_simulation("."), config.fidelities[fidelity].simulator);
  } catch (const InputError&) {
    // A database that is read without its templates cannot show that they pass the seed.
    return false;
  }
}

/// Empty if the seed is in order.
std::string diagnose_seed(const StudyConfig& config, std::span<const Run> runs, int fidelity,
                          std::optional<bool> function_takes_seed) {
  const ReplicationEvidence evidence = compare_replications(config, runs, fidelity);
  if (config.fidelities[fidelity].is_deterministic) {
    if (!evidence.any_varies() && !evidence.is_irreproducible) return {};
    return "is declared deterministic, but its runs at one point differ; remove "
           "simulator.deterministic";
  }
  const bool has_seed = receives_seed(config, fidelity, function_takes_seed);
  const std::string hint = has_seed ? "seed its random numbers with the one that it is given"
                           : function_takes_seed
                               ? "give the function an argument `seed`"
                               : "pass it {seed}, in the command or in a template";
  if (evidence.is_irreproducible) {
    return "seems to ignore its seed: the same seed gave different outputs, so the study cannot be "
           "reproduced; " +
           hint;
  }
  if (evidence.replication_count > 0 && !evidence.any_varies()) {
    return "seems to ignore its seed: different seeds gave the same outputs, so the answers would "
           "describe one sample path. If it is deterministic, set simulator.deterministic to true; "
           "otherwise " +
           hint;
  }
  // The host seeds the global generators that a function may draw from.
  if (has_seed || function_takes_seed) return {};
  return fmt::format(
      "gets no seed; if it is random, {}; otherwise set simulator.deterministic to true", hint);
}

}  // namespace

bool ReplicationEvidence::any_varies() const {
  return std::find(varies.begin(), varies.end(), true) != varies.end();
}

ReplicationEvidence compare_replications(const StudyConfig& config, std::span<const Run> runs,
                                         int fidelity) {
  ReplicationEvidence evidence{.varies = std::vector<bool>(config.outputs.size())};
  std::map<Point, const Run*> previous_runs;
  for (const Run& run : runs) {
    // A told run with no seed did not come from this simulator.
    if (run.result.status != RunStatus::ok || run.fidelity != fidelity || run.seed == 0) continue;
    const Run* previous =
        std::exchange(previous_runs[config.space.make_point_key(run.point)], &run);
    if (previous == nullptr) continue;
    if (previous->seed != run.seed) ++evidence.replication_count;
    for (std::size_t k = 0; k < config.outputs.size(); ++k) {
      if (!has_value(run, k) || !has_value(*previous, k) ||
          get_run_value(run, k) == get_run_value(*previous, k)) {
        continue;
      }
      if (previous->seed == run.seed) {
        evidence.is_irreproducible = true;
      } else {
        evidence.varies[k] = true;
      }
    }
  }
  return evidence;
}

std::vector<std::string> diagnose_simulator(const StudyConfig& config, std::span<const Run> runs,
                                            std::optional<bool> function_takes_seed) {
  std::vector<std::string> warnings;
  for (int index = 0; index < std::ssize(config.fidelities); ++index) {
    const Fidelity& fidelity = config.fidelities[index];
    if (!function_takes_seed) {
      for (std::string& text :
           sim::find_placeholder_warnings(config.make_simulation("."), fidelity.simulator)) {
        if (std::ranges::count(warnings, text) == 0) warnings.push_back(std::move(text));
      }
    }
    const std::string problem = diagnose_seed(config, runs, index, function_takes_seed);
    if (problem.empty()) continue;
    warnings.push_back(fidelity.name.empty() ? "the simulator " + problem
                                             : fmt::format("the simulator of '{}' {}",
                                                           make_printable(fidelity.name), problem));
  }
  return warnings;
}

std::vector<std::size_t> find_single_path_outputs(const StudyConfig& config,
                                                  std::span<const Run> runs,
                                                  std::optional<bool> function_takes_seed) {
  const int top = config.space.fidelity_count - 1;
  if (config.fidelities[top].is_deterministic || receives_seed(config, top, function_takes_seed)) {
    return {};
  }
  const ReplicationEvidence evidence = compare_replications(config, runs, top);
  std::vector<std::size_t> outputs;
  for (std::size_t k = 0; k < config.outputs.size() && evidence.replication_count > 0; ++k) {
    if (!evidence.varies[k]) outputs.push_back(k);
  }
  return outputs;
}

}  // namespace sonde
