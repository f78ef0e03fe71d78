// `simulator`, `fidelities` and `executor`.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/config/sections.h"

namespace sonde {
namespace {

constexpr int kMaxJobs = 100'000;

constexpr auto kProgramKeys = std::to_array<Named<SimulatorKind>>({
    {"command", SimulatorKind::command},
    {"worker", SimulatorKind::worker},
    {"plugin", SimulatorKind::plugin},
});

Parameter read_parameter(const Node& node) {
  const std::string& text = node.text();
  if (node.is_quoted()) return {node.key(), text, ValueKind::text};
  if (const std::string lower = to_lower(text); lower == "true" || lower == "false") {
    return {node.key(), lower, ValueKind::boolean};
  }
  const std::optional<double> value = parse_number(text);
  const std::string_view digits = std::string_view(text).substr(text.starts_with('-') ? 1 : 0);
  const bool is_code =
      digits.size() > 1 && digits[0] == '0' && digits[1] >= '0' && digits[1] <= '9';
  if (!value || !std::isfinite(*value) || is_code) return {node.key(), text, ValueKind::text};
  // Plain decimals stay as typed, which keeps long integers exact; the rest must suit JSON and
  // atoi.
  const bool plain = digits.find_first_not_of("0123456789.") == std::string_view::npos &&
                     digits.front() != '.' && digits.back() != '.';
  return {node.key(), plain ? text : format_number(*value), ValueKind::number,
          text.find_first_of(".eE") != std::string::npos};
}

void merge_parameters(const Node& section, std::vector<Parameter>& parameters) {
  const Node* value_node = section.find("parameters");
  if (!value_node) return;
  check_limit(*value_node, value_node->entries().size(), 10'000, "parameters");
  for (const Node& node : value_node->entries()) {
    const auto old = std::find_if(parameters.begin(), parameters.end(),
                                  [&](const Parameter& known) { return known.name == node.key(); });
    (old == parameters.end() ? parameters.emplace_back() : *old) = read_parameter(node);
  }
}

/// Returns whether it replaced another program.
bool read_program(const Node& section, SimulatorOptions& simulator) {
  const bool had_program = simulator.kind != SimulatorKind::none;
  const Node* program = nullptr;
  for (const auto& key : kProgramKeys) {
    const Node* node = section.find(key.name);
    if (!node) continue;
    if (program) {
      node->fail(
          fmt::format("a simulator has only one of command, worker and plugin; remove '{}' "
                      "or '{}' (with --set, set it to null)",
                      program->key(), key.name));
    }
    program = node;
    if (had_program) {
      // Another program inherits what is harmless; a plugin refuses parameters that it lacks.
      if (key.value == SimulatorKind::plugin) simulator.parameters.clear();
      simulator = {.parameters = simulator.parameters,
                   .keep_folders = simulator.keep_folders,
                   .timeout_seconds = simulator.timeout_seconds,
                   .retries = simulator.retries};
    }
    simulator.kind = key.value;
  }
  if (!program) return false;
  if (simulator.kind == SimulatorKind::plugin) {
    simulator.plugin = program->text();
  } else if (program->is_list()) {
    simulator.command = read_strings(*program);
  } else {
    const std::string& line = program->text();
    simulator.command = program->with_error_location([&] { return split_command(line); });
  }
  return had_program;
}

// Overrides the options of `fidelity` with the keys of `section`.
void merge_simulator(const Node& section, Fidelity& fidelity) {
  SimulatorOptions& simulator = fidelity.simulator;
  section.allow_keys({"command", "worker", "plugin", "parameters", "templates", "protocol",
                      "dakota_seed", "own_folder", "keep_folders", "timeout", "retries", "stdin",
                      "link_files", "parameters_file", "results_file", "file_tag", "metadata",
                      "deterministic"});
  if (read_program(section, simulator)) fidelity.is_deterministic = false;
  read_key(section, "deterministic", fidelity.is_deterministic);
  merge_parameters(section, simulator.parameters);
  if (const Node* templates = section.find("templates"))
    simulator.templates = read_strings(*templates);
  read_key(section, "protocol", simulator.protocol, kProtocolNames);
  read_key(section, "dakota_seed", simulator.dakota_seed);
  read_key(section, "parameters_file", simulator.parameters_file);
  read_key(section, "results_file", simulator.results_file);
  read_key(section, "file_tag", simulator.file_tag);
  if (const Node* names = section.find("metadata")) simulator.metadata = read_strings(*names);
  read_key(section, "stdin", simulator.stdin_template);
  if (const Node* links = section.find("link_files")) simulator.link_files = read_strings(*links);
  read_key(section, "own_folder", simulator.own_folder);
  read_key(section, "keep_folders", simulator.keep_folders, kKeepFoldersNames);
  if (const Node* timeout = section.find("timeout")) simulator.timeout_seconds = timeout->seconds();
  if (const Node* retries = section.find("retries")) simulator.retries = retries->count(0, 1000);
}

Fidelity read_fidelity(const Node& node, const Fidelity& shared) {
  Fidelity fidelity = shared;
  if (node.is_scalar()) {
    fidelity.name = node.text();
  } else {
    node.allow_keys({"name", "cost", "parameters", "simulator"});
    fidelity.name = node.at("name").text();
    read_key(node, "cost", fidelity.cost);
    if (const Node* simulator_node = node.find("simulator"))
      merge_simulator(*simulator_node, fidelity);
    merge_parameters(node, fidelity.simulator.parameters);
  }
  if (trim(fidelity.name).empty()) node.fail("a fidelity needs a name that is not empty");
  return fidelity;
}

void read_fidelities(const Node& list, const Fidelity& shared, StudyConfig& config) {
  check_limit(list, list.items().size(), kMaxFidelities, "fidelities");
  for (const Node& node : list.items()) {
    Fidelity fidelity = read_fidelity(node, shared);
    for (const Fidelity& earlier : config.fidelities) {
      if (earlier.name == fidelity.name) {
        node.fail(
            fmt::format("duplicate fidelity '{}'; rename one", make_printable(fidelity.name)));
      }
      if (earlier.cost && fidelity.cost && *fidelity.cost < *earlier.cost) {
        node.fail_at("cost",
                     fmt::format("'{}' costs less than '{}' before it; list the fidelities "
                                 "cheapest first, ending with the one to predict",
                                 make_printable(fidelity.name), make_printable(earlier.name)));
      }
      if ((earlier.simulator.kind == SimulatorKind::none) !=
          (fidelity.simulator.kind == SimulatorKind::none)) {
        node.fail(
            "only some fidelities have a simulator; give each its own, or add a `simulator` "
            "section that they share");
      }
    }
    config.fidelities.push_back(std::move(fidelity));
  }
}

// Reports an error at the section that has its key: the fidelity, its `simulator`, or the shared
// one.
void check_fidelity_simulator(const Node& root, const Node* node, const Fidelity& fidelity,
                              const StudyConfig& config) {
  const auto error = check_simulator(fidelity.simulator, config.space.factors, config.outputs);
  if (!error) return;
  if (node && node->is_map()) {
    const std::string key = error->key.substr(0, error->key.find('.'));
    for (const Node* section : {node, node->find("simulator")}) {
      if (section && section->find(key)) section->fail_at(error->key, error->message);
    }
  }
  const std::string prefix =
      node ? fmt::format("at fidelity '{}', ", make_printable(fidelity.name)) : "";
  root.fail_at(error->key.empty() ? "simulator" : "simulator." + error->key,
               prefix + error->message);
}

}  // namespace

void read_simulators(const Node& root, StudyConfig& config) {
  Fidelity shared;
  if (const Node* section = root.find("simulator")) merge_simulator(*section, shared);
  const Node* list = root.find("fidelities");
  if (list) read_fidelities(*list, shared, config);
  if (config.fidelities.empty()) config.fidelities.emplace_back(shared).cost = 1;
  config.space.fidelity_count = static_cast<int>(config.fidelities.size());
  for (std::size_t i = 0; i < config.fidelities.size(); ++i) {
    const Node* node = config.has_fidelities() ? &root.at("fidelities").items()[i] : nullptr;
    check_fidelity_simulator(root, node, config.fidelities[i], config);
  }
}

void read_executor(const Node& root, StudyConfig& config) {
  const Node* section = root.find("executor");
  if (!section) return;
  section->allow_keys(
      {"kind", "jobs", "slots", "async", "options", "runs_per_task", "max_array_size"});
  ExecutorOptions& executor = config.executor;
  read_key(*section, "kind", executor.kind, kExecutorNames);
  if (const Node* jobs = section->find("jobs")) {
    config.policy.design.round = executor.jobs = jobs->count(1, kMaxJobs);
  }
  if (const Node* slots = section->find("slots")) executor.jobs = slots->count(1, kMaxJobs);
  read_key(*section, "async", executor.async);
  if (const Node* options = section->find("options")) executor.options = read_strings(*options);
  if (const Node* runs = find_unless_auto(*section, "runs_per_task")) {
    executor.runs_per_task = runs->count();
  }
  if (const Node* size = find_unless_auto(*section, "max_array_size")) {
    executor.max_array_size = size->count();
  }
}

}  // namespace sonde
