#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/base/text.h"
#include "sonde/experiment/exports.h"

namespace sonde::experiment {
namespace {

/// Three digits, or as many as the standard error makes meaningful.
std::string format_estimate(double value, double se = kNaN) {
  const double resolved = std::floor(std::log10(std::abs(value))) - std::floor(std::log10(se)) + 1;
  const double integer_digits =
      std::abs(value) < 1e7 ? std::floor(std::log10(std::abs(value))) + 1 : 0;
  const double digits = std::max({3.0, integer_digits, std::isfinite(resolved) ? resolved : 0});
  return fmt::format("{:.{}g}", value, static_cast<int>(std::min(digits, 7.0)));
}

std::string format_published_suffix(const Estimate& estimate) {
  return estimate.published ? " [" + format_number(estimate.published->value) + "]" : "";
}

std::string format_estimate_cell(const Estimate& estimate) {
  const Average& average = estimate.average;
  std::string cell = format_estimate(average.mean, average.se);
  if (average.se > 0) {
    cell += average.se < 10 ? fmt::format(" ({:.2g})", average.se)
                            : " (" + format_estimate(average.se) + ")";
  }
  if (estimate.best) cell += " *";
  if (estimate.p_against_best >= kTestLevel) cell += " =";
  return cell + format_published_suffix(estimate);
}

/// A table's columns, and the output and part of each of its groups of rows.
struct Layout {
  std::vector<std::string> metrics;
  std::vector<Quantity> groups;
};

Layout make_table_layout(const SettingResult& result, std::string_view prefix) {
  Layout layout;
  for (const Quantity& quantity : result.quantities) {
    const bool plain = parse_enum(kMetrics, quantity.metric).has_value();
    if (prefix.empty() ? !plain : !quantity.metric.starts_with(prefix)) continue;
    const Quantity group{quantity.output, quantity.part};
    if (!std::ranges::count(layout.groups, group)) layout.groups.push_back(group);
    if (!std::ranges::count(layout.metrics, quantity.metric)) {
      layout.metrics.push_back(quantity.metric);
    }
  }
  return layout;
}

/// `cells` gives the rest of a row from a method's estimates, with null for those that it lacks.
template <class Cells>
Section make_table(const Setting& setting, const SettingResult& result, const Layout& layout,
                   std::vector<std::string> header, Cells cells) {
  const auto differs = [&](auto member, const std::string& default_value) {
    return std::ranges::count(layout.groups, default_value, member) < std::ssize(layout.groups);
  };
  const bool outputs = setting.outputs().size() > 1;
  const bool parts = differs(&Quantity::part, kWholePart);
  const auto make_labelled_row = [&](const Quantity& group, const std::string& method,
                                     std::vector<std::string> row) {
    row.insert(row.begin(), method);
    if (parts) row.insert(row.begin(), group.part);
    if (outputs) row.insert(row.begin(), group.output);
    return row;
  };
  Section section{.table = {make_labelled_row({"output", "part"}, "method", std::move(header))}};
  for (const Quantity& group : layout.groups) {
    for (std::size_t m = 0; m < setting.methods.size(); ++m) {
      std::vector<const Estimate*> estimates;
      for (const std::string& metric : layout.metrics) {
        const auto& known = result.methods[m].estimates;
        const auto found = known.find({group.output, group.part, metric});
        estimates.push_back(found == known.end() ? nullptr : &found->second);
      }
      if (std::ranges::count(estimates, nullptr) == std::ssize(estimates)) continue;
      section.table.push_back(make_labelled_row(group, setting.methods[m].name, cells(estimates)));
    }
  }
  return section;
}

Section make_means_table(const Setting& setting, const SettingResult& result,
                         std::string_view prefix) {
  const Layout layout = make_table_layout(result, prefix);
  std::vector<std::string> header{"repeats"};
  for (const std::string& metric : layout.metrics) {
    header.push_back(make_printable(metric.substr(prefix.size())));
  }
  return make_table(setting, result, layout, header,
                    [](std::span<const Estimate* const> estimates) {
                      std::vector<std::string> row(1);
                      for (const Estimate* estimate : estimates) {
                        row.push_back(estimate ? format_estimate_cell(*estimate) : "");
                        if (estimate && row[0].empty())
                          row[0] = std::to_string(estimate->average.count);
                      }
                      return row;
                    });
}

Section make_hyperparameter_table(const Setting& setting, const SettingResult& result) {
  const Layout layout = make_table_layout(result, kFitPrefix);
  return make_table(
      setting, result, layout, {"medians"}, [&](std::span<const Estimate* const> estimates) {
        std::vector<std::string> items;
        for (std::size_t i = 0; i < estimates.size(); ++i) {
          if (estimates[i] == nullptr) continue;
          items.push_back(
              make_printable(layout.metrics[i].substr(std::string_view(kFitPrefix).size())) + " " +
              format_estimate(estimates[i]->median) + format_published_suffix(*estimates[i]));
        }
        return std::vector{join(items)};
      });
}

std::string format_table_legend(std::span<const SettingResult> results) {
  std::set<std::string> sources;
  for (const SettingResult& result : results) {
    for (const MethodResult& method : result.methods) {
      for (const auto& entry : method.estimates) {
        if (entry.second.published)
          sources.insert(make_printable(entry.second.published->source, 400));
      }
    }
  }
  std::string legend =
      "Cells are means over the repeats, with standard errors in parentheses. * marks the smallest "
      "error, and = one that a paired t-test at 5% cannot tell from it.";
  for (const std::string& source : sources) legend += " In brackets: " + source + ".";
  return legend;
}

}  // namespace

Document make_document(const Experiment& experiment, std::span<const SettingResult> results) {
  const std::string& description = experiment.description;
  Document document{
      {{.findings = {experiment.name + (description.empty() ? "" : ": ") + description},
        .data = to_json(experiment, results)}}};
  for (std::size_t s = 0; s < results.size(); ++s) {
    const Setting& setting = experiment.settings[s];
    const auto add_setting_name = [&](const std::string& text, const char* separator) {
      return setting.name.empty() ? text : text + separator + make_printable(setting.name);
    };
    const auto add = [&](const std::string& subject, Section section) {
      section.heading = add_setting_name(subject, ", ");
      if (section.table.size() > 1) document.sections.push_back(std::move(section));
    };
    add("Results", make_means_table(setting, results[s], ""));
    add("Chosen optimum", make_means_table(setting, results[s], kOptimumPrefix));
    if (experiment.includes(Metric::hyperparameters)) {
      add("Hyperparameters", make_hyperparameter_table(setting, results[s]));
    }
    for (std::size_t m = 0; m < setting.methods.size(); ++m) {
      const MethodResult& result = results[s].methods[m];
      if (result.failures == 0) continue;
      document.warnings.push_back(fmt::format(
          "{} gave no answer in {} of {}, which are left out: {}",
          add_setting_name(make_printable(setting.methods[m].name), " in "), result.failures,
          pluralize(setting.methods[m].repeats, "repeat"), result.failure));
    }
  }
  document.sections.push_back({.findings = {format_table_legend(results)}});
  return document;
}

}  // namespace sonde::experiment
