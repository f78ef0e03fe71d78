#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/anomaly_monitor.h"
#include "sonde/study/disk/reader.h"
#include "sonde/study/study.h"
#include "sonde/yaml/node.h"

namespace sonde {
namespace {

/// Outputs that were added, and that no good run has given yet.
std::vector<std::string> find_empty_outputs(const StudyConfig& config, std::span<const Run> runs) {
  const std::int64_t good = RunTotals(config.space.fidelity_count, runs).all.ok;
  std::vector<std::string> names;
  for (std::size_t k = 0; k < config.outputs.size() && good > 0; ++k) {
    if (count_missing_values(runs, k) == good) names.push_back(config.outputs[k].name);
  }
  return names;
}

/// Also removes the `optional_sections` in turn, while one references the outputs. Nullopt if other
/// keys do.
std::optional<StudyConfig> remove_outputs(const StudyConfig& config,
                                          const std::vector<std::string>& names,
                                          std::span<const std::string> optional_sections) {
  Node root = parse_yaml(config.text, config.name);
  Node outputs = root.at("outputs");
  if (outputs.is_map()) {
    for (const std::string& name : names) outputs.erase(name);
  } else {
    outputs = Node::list();
    for (const Node& item : root.at("outputs").items()) {
      if (std::ranges::count(names, item.text()) == 0) outputs.push_back(item);
    }
  }
  root.set("outputs", std::move(outputs));
  for (std::size_t i = 0;; ++i) {
    try {
      return read_study_config(root, config.directory);
    } catch (const InputError&) {
      if (i == optional_sections.size()) return std::nullopt;
      root.erase(optional_sections[i]);
    }
  }
}

/// The outputs that neither the `requested` ones nor the goal depend on.
std::vector<std::string> find_unneeded_outputs(const StudyConfig& config,
                                               const std::vector<std::string>& requested) {
  if (requested.empty()) return {};
  const std::vector<std::string> names = config.get_visible_output_names();
  std::vector<std::size_t> roots = config.policy.goal->outputs();
  for (const std::string& name : requested) {
    roots.push_back(std::ranges::find(names, name) - names.begin());
    if (roots.back() < names.size()) continue;
    throw InputError(fmt::format("--outputs: the study has no output '{}'; did you mean '{}'?",
                                 make_printable(name),
                                 make_printable(find_nearest_word(name, names))));
  }
  if (config.model.joint_outputs) return {};
  const auto find_sources = [&](std::size_t k) {
    if (k < config.outputs.size()) return std::set{k};
    std::set<std::size_t> sources;
    for (const std::size_t variable : config.derived[k - config.outputs.size()].formula.factors()) {
      if (variable >= config.space.size()) sources.insert(variable - config.space.size());
    }
    return sources;
  };
  std::set<std::size_t> needed;
  for (const std::size_t k : roots) needed.merge(find_sources(k));
  // Derived outputs of the same sources may share a fit, so they stay together.
  std::vector<std::string> unneeded;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (!std::ranges::includes(needed, find_sources(k))) unneeded.push_back(names[k]);
  }
  return unneeded;
}

[[noreturn]] void throw_no_model(const std::filesystem::path& database, const RunCounts& counts) {
  throw InputError(fmt::format(
      "{}: there is no model yet, with {} ({} failed, {} pending). Make runs with `sonde run`, or "
      "add them with `sonde tell`.",
      database.string(), pluralize(counts.ok, "good run"), counts.failed, counts.pending));
}

}  // namespace

Snapshot read_study(const StudySource& source, ModelRequirement requirement, const Warn& warn) {
  std::optional<StudyReader> reader(std::in_place, source, warn);
  StudyConfig config = reader->config();
  Store& store = reader->store();
  StudyState state = store.load(make_layout(config));
  std::vector<std::string> empty_outputs;
  if (requirement != ModelRequirement::none) empty_outputs = find_empty_outputs(config, state.runs);
  if (!empty_outputs.empty()) {
    const std::string problem = fmt::format(
        "no run has a value of {} yet. Make more runs with `sonde run --budget RUNS`, or fill it "
        "in with `sonde tell`.",
        make_printable(join(empty_outputs), 400));
    std::optional<StudyConfig> others =
        remove_outputs(config, empty_outputs, std::vector<std::string>{"stop", "goal"});
    if (!others && requirement == ModelRequirement::required) throw InputError(problem);
    warn(problem);
    if (others) {
      config = std::move(*others);
      state = store.load(make_layout(config));
    } else {
      empty_outputs.clear();
    }
  }
  Journal null_journal;
  Study whole(config, std::move(state), null_journal, warn);
  const std::vector<std::string> unneeded = find_unneeded_outputs(config, source.outputs);
  const std::optional<StudyConfig> subset =
      unneeded.empty() ? std::nullopt
                       : remove_outputs(config, unneeded, std::vector<std::string>{"stop"});
  Study study = subset ? std::move(whole).select_outputs(*subset) : std::move(whole);
  // An explicitly requested model is not replaced by a fallback, except after a numerical failure.
  study.set_fallback_policy(reader->has_model_override() ? FallbackPolicy::if_numerical
                                                         : FallbackPolicy::always);
  const std::filesystem::path database = reader->files().database;
  const bool running = store.has_driver();
  std::vector<SimulatorVersion> versions = store.versions().read();
  std::vector<RetriedFailure> retried_failures = store.read_retried_failures();
  reader.reset();

  if (requirement != ModelRequirement::none) AnomalyMonitor().report_outliers(study);
  if (requirement == ModelRequirement::if_any) study.try_refit();
  if (requirement == ModelRequirement::required) {
    study.refit();
    if (study.models().empty()) throw_no_model(database, study.totals().all);
  }
  Snapshot snapshot = std::move(study).into_snapshot();
  snapshot.database = database;
  snapshot.running = running;
  snapshot.versions = std::move(versions);
  snapshot.retried_failures = std::move(retried_failures);
  snapshot.empty_outputs = std::move(empty_outputs);
  return snapshot;
}

}  // namespace sonde
