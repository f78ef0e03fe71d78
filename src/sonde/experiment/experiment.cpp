#include "sonde/experiment/experiment.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/experiment/sections.h"

namespace sonde::experiment {
namespace {

constexpr int kDefaultRepeats = 20;

template <class Enum, std::size_t N>
std::vector<Enum> read_choices(const Node* list, const std::array<Named<Enum>, N>& names,
                               std::vector<Enum> defaults) {
  if (list == nullptr) return defaults;
  std::vector<Enum> chosen;
  for (const Node& item : list->items()) {
    if (!std::ranges::count(chosen, item.choice(names))) chosen.push_back(item.choice(names));
  }
  return chosen;
}

struct SettingDocument {
  Node document;
  /// The full name, then the base name that the variants of a sweep share.
  std::vector<std::string> names;
};

std::vector<SettingDocument> expand_settings(const Node& root) {
  Node base = root;
  for (const char* key : {"settings", "sweep", "methods", "published"}) base.erase(key);
  const Node unnamed = Node::map();
  const Node* settings_node = root.find("settings");
  std::vector<SettingDocument> settings;
  for (const Node& node : settings_node ? settings_node->items() : std::span(&unnamed, 1)) {
    node.allow_keys(append_keys(get_setting_keys(), {"name"}));
    const std::string name = settings_node ? node.at("name").text() : "";
    Node merged = base;
    merged.merge(node);
    for (Variant& variant : expand_sweep(merged, root.find("sweep"), get_setting_keys())) {
      const std::string full_name = format_labelled_name(name, variant.label);
      const Node& error_node = settings_node ? node : root;
      if (std::ranges::any_of(settings, [&](const auto& s) { return s.names[0] == full_name; })) {
        error_node.fail(fmt::format("two settings are named '{}'; drop or rename one",
                                    make_printable(full_name)));
      }
      if (settings.size() == kMaxCases) error_node.fail(fmt::format("over {} settings", kMaxCases));
      settings.push_back({std::move(variant.document), {full_name, name}});
    }
  }
  if (settings.empty()) settings_node->fail("the list is empty; add a setting, or remove the key");
  return settings;
}

void check_setting_names(const Node& methods, std::span<const SettingDocument> settings) {
  std::vector<std::string> names;
  for (const SettingDocument& setting : settings) {
    for (const std::string& name : setting.names) {
      if (!name.empty() && !std::ranges::count(names, name)) names.push_back(name);
    }
  }
  for (const Node& method : methods.items()) {
    const Node* settings_node = method.find("settings");
    if (settings_node == nullptr) continue;
    if (names.empty()) settings_node->fail("the experiment has no `settings`; remove this key");
    for (const Node& name : settings_node->items()) name.choice(names);
  }
}

Setting read_setting(const SettingDocument& text, const Node& methods,
                     const std::filesystem::path& directory, const LoadOptions& options) {
  const Node& document = text.document;
  Setting setting{.name = text.names[0], .truth = read_truth(document, directory)};
  read_check(document, setting);
  setting.methods = read_methods(document, methods, text.names, setting);
  const Node* repeats = document.find("repeats");
  const int file_repeats = repeats ? repeats->count(1, kMaxRepeats) : kDefaultRepeats;
  for (Method& method : setting.methods) {
    method.repeats = std::min(method.repeats, options.repeats.value_or(file_repeats));
  }
  return setting;
}

void require_known_names(std::span<const std::string> requested, std::span<const std::string> known,
                         std::string_view noun) {
  for (const std::string& name : requested) {
    if (std::ranges::count(known, name)) continue;
    throw InputError(fmt::format("--{} {}: there is no such {}; the nearest is '{}'", noun,
                                 make_printable(name), noun,
                                 make_printable(find_nearest_word(name, known))));
  }
}

void apply_selection(Experiment& experiment, const LoadOptions& options) {
  const auto is_dropped = [](const std::vector<std::string>& requested, const std::string& name) {
    return !requested.empty() && !std::ranges::count(requested, name);
  };
  std::vector<std::string> settings;
  std::vector<std::string> methods;
  for (Setting& setting : experiment.settings) {
    settings.push_back(setting.name);
    for (const Method& method : setting.methods) {
      methods.insert(methods.end(), {method.name, method.base_name});
    }
    std::erase_if(setting.methods, [&](const Method& method) {
      return is_dropped(options.settings, setting.name) ||
             (is_dropped(options.methods, method.name) &&
              is_dropped(options.methods, method.base_name));
    });
  }
  require_known_names(options.settings, settings, "setting");
  require_known_names(options.methods, methods, "method");
  std::erase_if(experiment.settings,
                [](const Setting& setting) { return setting.methods.empty(); });
  if (experiment.settings.empty()) {
    throw InputError("none of these methods belongs to these settings; choose others");
  }
}

}  // namespace

bool Experiment::includes(Metric metric) const { return std::ranges::count(metrics, metric) > 0; }
bool Experiment::includes(PlotKind plot) const { return std::ranges::count(plots, plot) > 0; }

Experiment load_experiment(const std::filesystem::path& file, const LoadOptions& options) {
  Node root = load_yaml(file);
  if (!root.is_map()) root.fail("an experiment file is a study file with `truth` and `methods`");
  for (const std::string& assignment : options.overrides) root.apply_override(assignment);
  root.allow_keys(append_keys(
      get_setting_keys(), {"name", "description", "source", "seed", "executor", "metrics", "plots",
                           "settings", "sweep", "methods", "published"}));
  const auto get_text_or = [&](const char* key, const std::string& fallback) {
    return root.find(key) ? root.at(key).text() : fallback;
  };
  Experiment experiment{.name = get_text_or("name", file.stem().string()),
                        .description = get_text_or("description", ""),
                        .source = get_text_or("source", ""),
                        .metrics = read_choices(root.find("metrics"), kMetrics,
                                                {Metric::rmse, Metric::mean_abs, Metric::max_abs,
                                                 Metric::coverage, Metric::hyperparameters}),
                        .plots = read_choices(root.find("plots"), kPlotKinds,
                                              {PlotKind::errors, PlotKind::fits, PlotKind::designs,
                                               PlotKind::budget})};
  if (experiment.metrics.empty())
    root.at("metrics").fail("the list is empty; add one, such as rmse");

  const Node& methods = root.at("methods");
  if (methods.items().empty()) methods.fail("the list is empty; add one, such as {name: default}");
  const std::vector<SettingDocument> settings = expand_settings(root);
  check_setting_names(methods, settings);
  std::size_t cases = 0;
  for (const SettingDocument& text : settings) {
    experiment.settings.push_back(read_setting(text, methods, file.parent_path(), options));
    cases += experiment.settings.back().methods.size();
    if (cases > kMaxCases) {
      methods.fail(fmt::format("settings times methods is over {}; split the file", kMaxCases));
    }
  }
  experiment.seed = experiment.settings.front().truth.study.seed;
  read_published(root, experiment);
  apply_selection(experiment, options);
  return experiment;
}

}  // namespace sonde::experiment
