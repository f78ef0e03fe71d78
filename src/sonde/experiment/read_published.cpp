// `published`: figures from the literature, printed beside the estimates.
#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/experiment/sections.h"

namespace sonde::experiment {
namespace {

std::string read_published_metric(const Node& node, const Experiment& experiment) {
  const std::string& name = node.text();
  if (name.starts_with(kFitPrefix) || name.starts_with(kOptimumPrefix)) return name;
  std::vector<std::string> measured;
  measured.reserve(experiment.metrics.size());
  for (const Metric metric : experiment.metrics)
    measured.emplace_back(get_enum_name(kMetrics, metric));
  // --set may have removed metrics, which must not invalidate the file.
  if (!parse_enum(kMetrics, name)) node.choice(measured);
  return name;
}

std::vector<Setting*> read_published_settings(const Node& entry, Experiment& experiment) {
  std::vector<Setting*> settings;
  std::vector<std::string> names;
  for (Setting& setting : experiment.settings) {
    settings.push_back(&setting);
    names.push_back(setting.name);
  }
  if (const Node* settings_node = entry.find("settings")) {
    settings.clear();
    for (const Node& name : settings_node->items()) {
      settings.push_back(&experiment.settings[name.choice(names)]);
    }
  }
  return settings;
}

void attach_published_figure(const Node& entry, const Node& figures, const Node& figure,
                             Setting& setting, const Experiment& experiment) {
  const auto outputs = setting.outputs();
  const Node* output = outputs.size() > 1 ? &entry.at("output") : entry.find("output");
  const Node* part = entry.find("part");
  const Quantity quantity{
      outputs[output ? output->choice(outputs) : 0],
      part ? setting.part_names()[part->choice(setting.part_names())] : kWholePart,
      read_published_metric(entry.at("metric"), experiment)};
  const bool has_own_source = entry.find("source") || experiment.source.empty();
  const PublishedFigure published{figure.number(),
                                  has_own_source ? entry.at("source").text() : experiment.source};

  // A base name matches all the variants of its sweep, unless it is one method's full name.
  const bool exact = std::ranges::count(setting.methods, figures.key(), &Method::name) > 0;
  std::vector<std::string> names;
  bool has_match = false;
  for (Method& method : setting.methods) {
    names.push_back(method.name);
    if ((exact ? method.name : method.base_name) != figures.key()) continue;
    method.published[quantity] = published;
    has_match = true;
  }
  if (!has_match) {
    figures.fail(fmt::format("no method has this name{}; the methods are: {}",
                             setting.name.empty() ? "" : " in " + make_printable(setting.name),
                             make_printable(join(names), 400)));
  }
}

}  // namespace

void read_published(const Node& root, Experiment& experiment) {
  const Node* published = root.find("published");
  if (published == nullptr) return;
  for (const Node& entry : published->items()) {
    entry.allow_keys({"source", "metric", "output", "part", "settings", "values"});
    const std::vector<Setting*> settings = read_published_settings(entry, experiment);
    for (const Node& figures : entry.at("values").entries()) {
      if (figures.items().size() != settings.size()) {
        figures.fail(fmt::format("give {}, one for each setting, with ~ where there is none",
                                 pluralize(std::ssize(settings), "figure")));
      }
      for (std::size_t i = 0; i < settings.size(); ++i) {
        const Node& figure = figures.items()[i];
        if (!figure.is_null())
          attach_published_figure(entry, figures, figure, *settings[i], experiment);
      }
    }
  }
}

}  // namespace sonde::experiment
