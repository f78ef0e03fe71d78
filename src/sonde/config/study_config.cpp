#include "sonde/config/study_config.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/config/sections.h"

namespace sonde {
namespace {

template <class Item>
std::vector<std::string> collect_names(const std::vector<Item>& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const Item& item : items) names.push_back(item.name);
  return names;
}

void check_sections(const Node& root) {
  if (!root.is_map()) {
    root.fail(
        "this is not a study file, which has `factors:` and `outputs:`; `sonde init` writes "
        "one to start from");
  }
  root.allow_keys({"name", "seed", "factors", "correlations", "restrictions", "outputs",
                   "simulator", "fidelities", "budget", "stop", "goal", "design", "model",
                   "executor"});
}

bool adds_output_to_list(const Node& root, std::string_view assignment) {
  constexpr std::string_view kPrefix = "outputs.";
  const Node* outputs = root.find("outputs");
  if (!outputs || outputs->is_map() || !trim(assignment).starts_with(kPrefix)) return false;
  const std::string_view rest = trim(assignment).substr(kPrefix.size());
  const bool by_position = parse_number(rest.substr(0, rest.find_first_of(".="))).has_value();
  return !by_position && std::ranges::all_of(outputs->items(), &Node::is_scalar);
}

/// `outputs: [wait]` is short for `outputs: {wait: {}}`.
Node convert_to_map(const Node& names) {
  Node outputs = Node::map();
  for (const Node& name : names.items()) outputs.set(name.text(), Node::map());
  return outputs;
}

Node apply_overrides(Node root, std::span<const std::string> overrides) {
  check_sections(root);
  for (const std::string& assignment : overrides) {
    if (adds_output_to_list(root, assignment))
      root.set("outputs", convert_to_map(root.at("outputs")));
    // It also replaces a --jobs that was stored with the config.
    if (const Node* executor = root.find("executor");
        executor && assignment.starts_with("executor.jobs=")) {
      root.set("executor", *executor).erase("slots");
    }
    root.apply_override(assignment);
  }
  return root;
}

}  // namespace

std::vector<std::string> StudyConfig::factor_names() const { return collect_names(space.factors); }
std::vector<std::string> StudyConfig::output_names() const { return collect_names(outputs); }
std::vector<std::string> StudyConfig::fidelity_names() const { return collect_names(fidelities); }

bool StudyConfig::is_deterministic() const {
  return std::ranges::all_of(fidelities, &Fidelity::is_deterministic);
}

std::vector<std::string> StudyConfig::get_modelled_output_names() const {
  std::vector<std::string> names = output_names();
  for (const DerivedOutput& output : derived) names.push_back(output.name);
  return names;
}

std::vector<std::string> StudyConfig::get_visible_output_names() const {
  std::vector<std::string> names = get_modelled_output_names();
  names.resize(names.size() - std::ranges::count(derived, true, &DerivedOutput::is_factor));
  return names;
}

void StudyConfig::add_factor_output(const std::string& factor) {
  if (!space.find(factor) || std::ranges::count(derived, factor, &DerivedOutput::name) > 0) return;
  derived.push_back({.name = factor,
                     .formula = Expression("`" + factor + "`", space),
                     .key = factor,
                     .is_factor = true});
}

std::map<std::string, double> StudyConfig::get_constants() const {
  std::map<std::string, double> values;
  for (const Parameter& parameter : fidelities.back().simulator.parameters) {
    const std::optional<double> value = parse_number(parameter.text);
    if (parameter.kind == ValueKind::number && value) values[parameter.name] = *value;
  }
  return values;
}

std::vector<OutputDomain> StudyConfig::output_domains() const {
  std::vector<OutputDomain> domains;
  domains.reserve(outputs.size());
  for (const OutputOptions& output : outputs) domains.push_back(output.domain);
  return domains;
}

void StudyConfig::apply_output_domains(RunResult& result) const {
  if (result.status == RunStatus::ok && !result.cause.empty()) {
    result.status = RunStatus::failed;
    result.outputs.clear();
  }
  for (std::size_t k = 0; k < outputs.size() && result.status == RunStatus::ok; ++k) {
    const OutputDomain& domain = outputs[k].domain;
    if (!domain.is_bounded()) continue;
    const double value = result.outputs[k].value / result.outputs[k].weight;
    if (std::isnan(value) || domain.contains(value)) continue;
    result.status = RunStatus::failed;
    result.cause = domain.describe_violation(outputs[k].name);
    result.detail = "it gave " + format_number(value) +
                    "; if that is a possible value, change the output's `range` or `type`";
  }
}

std::vector<Dataset> StudyConfig::make_datasets(std::span<const Run> runs) const {
  std::vector<Dataset> datasets;
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    datasets.push_back(make_dataset(space, runs, k, policy.design.common_random_numbers));
    datasets.back().name = outputs[k].name;
    datasets.back().domain = outputs[k].domain;
  }
  return datasets;
}

StudyConfig enable_common_random_numbers(const StudyConfig& config) {
  const std::string assignment = "design.common_random_numbers=true";
  return parse_study_config(config.text, config.name, config.directory, {&assignment, 1});
}

Simulation StudyConfig::make_simulation(const std::filesystem::path& work_dir) const {
  Simulation simulation{space.factors, outputs, {}, directory, std::filesystem::absolute(work_dir)};
  for (const Fidelity& fidelity : fidelities) {
    simulation.fidelities.push_back({fidelity.name, fidelity.simulator});
  }
  return simulation;
}

StudyConfig read_study_config(Node root, const std::filesystem::path& directory) {
  check_sections(root);
  StudyConfig config;
  config.directory = std::filesystem::weakly_canonical(
      std::filesystem::absolute(directory.empty() ? "." : directory));
  config.name = "study";
  read_key(root, "name", config.name);
  if (const Node* seed = root.find("seed")) config.seed = seed->integer(0);
  read_factors(root, config);
  read_outputs(root, config);
  read_simulators(root, config);
  read_restrictions(root, config);
  read_derived_outputs(root, config);
  read_executor(root, config);
  read_model(root, config);
  read_policy(root, config);
  const Node* model = root.find("model");
  if (config.is_deterministic() && !(model && (model->find("noise") || model->find("kind")))) {
    config.model.noise = NoiseKind::none;
  }
  config.text = root.to_yaml();
  return config;
}

StudyConfig load_study_config(const std::filesystem::path& file,
                              std::span<const std::string> overrides) {
  Node root = apply_overrides(load_yaml(file), overrides);
  if (!root.find("name")) root.set("name", Node::scalar(file.stem().string()));
  return read_study_config(std::move(root), file.parent_path());
}

StudyConfig parse_study_config(std::string_view text, std::string_view source,
                               const std::filesystem::path& directory,
                               std::span<const std::string> overrides) {
  return read_study_config(apply_overrides(parse_yaml(text, source), overrides), directory);
}

}  // namespace sonde
