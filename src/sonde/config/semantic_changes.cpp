// Detects the config changes that alter the meaning of stored results.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "sonde/base/text.h"
#include "sonde/config/study_config.h"

namespace sonde {
namespace {

// The value of each key that affects results, as text.
using SemanticKeys = std::map<std::string, std::string>;

std::string join_sorted(std::vector<std::string> names) {
  std::sort(names.begin(), names.end());
  return join(names);
}

std::string format_arguments(const std::vector<std::string>& tokens) {
  std::vector<std::string> quoted;
  quoted.reserve(tokens.size());
  for (const std::string& token : tokens) {
    quoted.push_back(token.find_first_of(", ") == std::string::npos ? token : '"' + token + '"');
  }
  return tokens.empty() ? "" : "[" + join(quoted) + "]";
}

SemanticKeys get_output_semantics(const OutputOptions& output, bool simulated) {
  SemanticKeys keys{{"se", output.se}, {"per", output.per}};
  if (!simulated) return keys;
  keys["pattern"] = output.pattern;
  keys["file"] = output.file;
  keys["from"] = output.from;
  if (output.reduce != Reduction::none)
    keys["reduce"] = get_enum_name(kReductionNames, output.reduce);
  if (const auto& series = output.series) {
    keys["series"] = "true";
    keys["variance"] = get_enum_name(kSeriesEstimators, series->estimator);
    if (series->warmup) keys["warmup"] = std::to_string(*series->warmup);
    if (series->batch) keys["batch"] = std::to_string(*series->batch);
  }
  return keys;
}

SemanticKeys get_simulator_semantics(const SimulatorOptions& simulator) {
  SemanticKeys keys{{simulator.kind == SimulatorKind::worker ? "worker" : "command",
                     format_arguments(simulator.command)},
                    {"plugin", simulator.plugin},
                    {"templates", format_arguments(simulator.templates)},
                    {"stdin", simulator.stdin_template},
                    {"protocol", std::string(get_enum_name(kProtocolNames, simulator.protocol))},
                    {"dakota_seed", simulator.dakota_seed ? "true" : "false"}};
  for (const Parameter& parameter : simulator.parameters) {
    std::string value = parameter.text;
    if (parameter.kind == ValueKind::text) value = '"' + parameter.text + '"';
    if (parameter.kind == ValueKind::number && value.find('.') != std::string::npos) {
      value = format_number(parse_number(value).value_or(0));
    }
    keys["parameters." + parameter.name] = value;
  }
  return keys;
}

class SemanticDiff {
 public:
  /// Records a change unless the values are equal. Returns whether they are.
  bool compare(const std::string& key, const std::string& previous, const std::string& current) {
    const auto format_value = [](const std::string& text) {
      return text.empty() ? "not set" : make_printable(text);
    };
    if (previous != current)
      changes.push_back(
          {key, fmt::format("was {}, is now {}", format_value(previous), format_value(current))});
    return previous == current;
  }

  void compare(const std::string& prefix, SemanticKeys previous, SemanticKeys current) {
    for (const auto& entry : current) previous.try_emplace(entry.first);
    for (const auto& entry : previous)
      compare(prefix + entry.first, entry.second, current[entry.first]);
  }

  void compare_factors(const Space& stored, const Space& requested) {
    const auto kind = [](const Factor& f) {
      return f.is_qualitative() ? "qualitative" : "numeric";
    };
    for (const Factor& previous : stored.factors) {
      const std::optional<std::size_t> position = requested.find(previous.name);
      if (!position) continue;
      const Factor& current = requested.factors[*position];
      if (!compare("factors." + previous.name, kind(previous), kind(current))) continue;
      for (const std::string& level : previous.levels) {
        if (std::find(current.levels.begin(), current.levels.end(), level) != current.levels.end())
          continue;
        changes.push_back(
            {"factors." + previous.name + ".levels",
             fmt::format("the level '{}' is gone (to stop running it, keep it and add "
                         "a restriction)",
                         make_printable(level))});
      }
    }
  }

  void compare_fidelities(const StudyConfig& stored, const StudyConfig& requested, bool simulated) {
    std::vector<SemanticDiff> levels;
    for (const Fidelity& previous : stored.fidelities) {
      const auto current =
          std::find_if(requested.fidelities.begin(), requested.fidelities.end(),
                       [&](const Fidelity& other) { return other.name == previous.name; });
      if (current == requested.fidelities.end()) {
        compare("fidelities", join(stored.fidelity_names()), join(requested.fidelity_names()));
        return;
      }
      if (!simulated) continue;
      levels.emplace_back().compare("", get_simulator_semantics(previous.simulator),
                                    get_simulator_semantics(current->simulator));
    }
    // A change common to all fidelities is reported once, under `simulator`.
    for (std::size_t i = 0; i < levels.size(); ++i) {
      for (const SemanticChange& change : levels[i].changes) {
        const bool shared =
            std::all_of(levels.begin(), levels.end(),
                        [&](const SemanticDiff& level) { return level.has(change); });
        if (shared && i > 0) continue;
        const std::string section =
            shared ? "simulator" : "fidelities." + stored.fidelities[i].name;
        changes.push_back({section + "." + change.key, change.detail});
      }
    }
  }

  std::vector<SemanticChange> changes;

 private:
  bool has(const SemanticChange& change) const {
    return std::any_of(changes.begin(), changes.end(), [&](const SemanticChange& existing) {
      return existing.key == change.key && existing.detail == change.detail;
    });
  }
};

}  // namespace

std::vector<SemanticChange> find_semantic_changes(const StudyConfig& stored,
                                                  const StudyConfig& requested) {
  SemanticDiff result;
  const bool simulated = stored.has_simulator() && requested.has_simulator();
  result.compare("seed", std::to_string(stored.seed), std::to_string(requested.seed));
  result.compare("factors", join_sorted(stored.factor_names()),
                 join_sorted(requested.factor_names()));
  result.compare_factors(stored.space, requested.space);
  const auto is_removed = [&](const OutputOptions& previous) {
    return std::ranges::count(requested.outputs, previous.name, &OutputOptions::name) == 0;
  };
  if (std::ranges::any_of(stored.outputs, is_removed)) {
    result.compare("outputs", join_sorted(stored.output_names()),
                   join_sorted(requested.output_names()));
  }
  for (const OutputOptions& previous : stored.outputs) {
    for (const OutputOptions& current : requested.outputs) {
      if (previous.name != current.name) continue;
      result.compare("outputs." + previous.name + ".", get_output_semantics(previous, simulated),
                     get_output_semantics(current, simulated));
    }
  }
  result.compare_fidelities(stored, requested, simulated);
  return result.changes;
}

}  // namespace sonde
