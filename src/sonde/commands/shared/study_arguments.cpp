#include "sonde/commands/shared/study_arguments.h"

#include <algorithm>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/base/text.h"
#include "sonde/policy/failures/failure_region.h"
#include "sonde/study/disk/study_cache.h"

namespace sonde::commands {

Operand make_study_operand() { return {"STUDY", "a study file, or its database"}; }

std::vector<Option> make_study_options(std::vector<Option> extra_options) {
  extra_options.push_back({"db", "FILE", "the database; by default study.db beside study.yaml"});
  extra_options.push_back({.name = "set",
                           .value = "KEY=VALUE",
                           .help = "override a key of the study file; the value is YAML",
                           .repeatable = true});
  return extra_options;
}

Option make_json_option() { return {"json", "", "write JSON"}; }

Option make_outputs_option() {
  return {"outputs", "NAMES", "only these outputs, with commas between"};
}

std::vector<std::size_t> select_outputs(const Arguments& arguments, const StudyConfig& config) {
  const std::vector<std::string> names = config.get_visible_output_names();
  std::vector<std::size_t> indices;
  for (const std::string& name : arguments.has("outputs") ? arguments.get_list("outputs") : names) {
    const std::size_t index = std::ranges::find(names, name) - names.begin();
    if (std::ranges::count(indices, index) == 0) indices.push_back(index);
  }
  return indices;
}

Option make_force_option() {
  return {"force", "", "go on although the study file changes what the stored results mean"};
}

Option make_rename_option() {
  return {.name = "rename",
          .value = "OLD=NEW",
          .help = "a factor, output, fidelity or level has a new name, and keeps its stored values",
          .repeatable = true};
}

StudySource get_study_source(const Arguments& arguments) {
  StudySource source{arguments.operands.at(0), arguments.get_text("db"), arguments.get_all("set")};
  source.text = arguments.study;
  source.renames = arguments.get_all("rename");
  source.outputs = arguments.get_list("outputs");
  const auto override_with = [&](const char* option, const std::string& key,
                                 std::int64_t min_value) {
    if (const auto value = arguments.get_integer(option, min_value)) {
      source.overrides.push_back(key + "=" + std::to_string(*value));
    }
  };
  override_with("budget", "budget.runs", 1);
  override_with("jobs", "executor.slots", 1);
  override_with("seed", "seed", 0);
  return source;
}

std::string quote_study_arguments(const Arguments& arguments) {
  return sonde::format_study_arguments(get_study_source(arguments));
}

SnapshotPtr read_study(const Arguments& arguments, const Session& session, ModelRequirement need) {
  const StudySource source = get_study_source(arguments);
  if (need != ModelRequirement::required)
    return std::make_shared<Snapshot>(sonde::read_study(source, need, session.warn));
  struct LoadedStudy {
    Snapshot study;
    std::vector<std::string> warnings;
  };
  bool is_cached = true;
  const auto load = [&] {
    is_cached = false;
    LoadedStudy fresh;
    fresh.study = sonde::read_study(source, need, [&](const std::string& warning) {
      session.warn(fresh.warnings.emplace_back(warning));
    });
    return fresh;
  };
  const std::shared_ptr<const LoadedStudy> loaded =
      session.cache ? session.cache->get(source, load) : std::make_shared<LoadedStudy>(load());
  if (is_cached) std::ranges::for_each(loaded->warnings, session.warn);
  std::ranges::for_each(describe_single_paths(loaded->study), session.warn);
  return {loaded, &loaded->study};
}

std::vector<std::string> describe_single_paths(const Snapshot& study) {
  std::vector<std::string> sentences;
  sentences.reserve(study.single_path_outputs.size());
  for (const std::size_t k : study.single_path_outputs) {
    sentences.push_back(make_printable(study.config.outputs[k].name) + ": " + kSinglePathText);
  }
  return sentences;
}

void warn_of_failure_region(const Snapshot& study, const Session& session) {
  if (!FailureRegion(study.config.space, study.runs).empty()) {
    session.warn(
        "runs fail in part of the region, where the model can only extrapolate; to leave that "
        "part out, add a restriction");
  }
}

void warn_of_caveats(const Snapshot& study, const Session& session) {
  const std::vector<std::string> names = study.config.get_modelled_output_names();
  for (std::size_t k = 0; k < study.models.size(); ++k) {
    const std::string caveat = study.models[k]->statistic().caveat;
    if (!caveat.empty()) session.warn(make_printable(names[k]) + ": " + caveat);
  }
}

}  // namespace sonde::commands
