// What the readers share: keys, sweeps and fingerprints.
#include "sonde/experiment/sections.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/experiment/journal.h"
#include "sonde/study/disk/simulator_files.h"

namespace sonde::experiment {
namespace {

const std::vector<std::string>& get_study_keys() {
  static const std::vector<std::string> keys{"seed",      "factors", "restrictions", "outputs",
                                             "simulator", "budget",  "fidelities",   "stop",
                                             "goal",      "design",  "model",        "executor"};
  return keys;
}

std::string format_sweep_label(const Node& axis, const Node& value) {
  const std::string text = value.is_scalar() ? value.text() : "#" + value.key();
  return axis.key().substr(axis.key().rfind('.') + 1) + "=" + text;
}

}  // namespace

std::vector<std::string> append_keys(std::vector<std::string> keys,
                                     std::initializer_list<std::string> extra) {
  keys.insert(keys.end(), extra);
  return keys;
}

const std::vector<std::string>& get_method_keys() {
  static const std::vector<std::string> keys{
      "outputs", "simulator", "fidelities", "budget", "stop",     "goal",   "design",
      "model",   "plan",      "separate",   "exact",  "variance", "optimum"};
  return keys;
}

const std::vector<std::string>& get_setting_keys() {
  static const std::vector<std::string> keys =
      append_keys(get_method_keys(), {"factors", "restrictions", "truth", "check", "repeats"});
  return keys;
}

StudyConfig read_embedded_study(Node document, const std::filesystem::path& directory) {
  std::vector<std::string> others;
  for (const Node& entry : document.entries()) {
    if (!std::ranges::count(get_study_keys(), entry.key())) others.push_back(entry.key());
  }
  for (const std::string& key : others) document.erase(key);
  if (!document.find("simulator") && !document.find("fidelities")) document.at("simulator");
  StudyConfig study = read_study_config(std::move(document), directory);
  // Batches must not depend on executor.jobs, so that results are the same on every machine.
  study.policy.design.round = 1;
  return study;
}

std::string compute_fingerprint(const Node& document, std::initializer_list<std::string> keys,
                                std::string_view extra, const StudyConfig* study) {
  Node chosen = Node::map();
  for (const std::string& key : keys) {
    if (const Node* value = document.find(key)) chosen.set(key, *value);
  }
  std::string text = chosen.to_yaml().append(extra).append(SONDE_VERSION);
  for (int fidelity = 0;
       study != nullptr && study->has_simulator() && fidelity <= study->space.top_fidelity();
       ++fidelity) {
    for (const SourceFile& file : read_program_files(*study, fidelity)) text += file.checksum;
  }
  return fmt::format("{:016x}", hash_text(text));
}

std::vector<Variant> expand_sweep(const Node& document, const Node* sweep,
                                  std::span<const std::string> sections) {
  std::vector<Variant> variants{{document}};
  if (sweep == nullptr) return variants;
  for (const Node& axis : sweep->entries()) {
    const std::string section = axis.key().substr(0, axis.key().find('.'));
    if (!std::ranges::count(sections, section)) {
      axis.fail(
          fmt::format("'{}' cannot be swept here; write a whole key, such as model.kernel, that "
                      "starts with one of: {}",
                      make_printable(section), join(sections)));
    }
    if (axis.items().empty()) axis.fail("there are no values to sweep; list some, such as [1, 2]");
    if (variants.size() * axis.items().size() > kMaxCases) {
      axis.fail(fmt::format("the sweep has over {} combinations; list fewer values", kMaxCases));
    }
    std::vector<Variant> extended;
    for (const Variant& variant : variants) {
      for (const Node& value : axis.items()) {
        extended.push_back(variant);
        extended.back().document.set_path(axis.key(), value);
        extended.back().label +=
            (variant.label.empty() ? "" : ", ") + format_sweep_label(axis, value);
      }
    }
    variants = std::move(extended);
  }
  return variants;
}

std::string format_labelled_name(const std::string& name, const std::string& label) {
  return name.empty() || label.empty() ? name + label : name + " (" + label + ")";
}

}  // namespace sonde::experiment
