// The charts of one output in one setting. Each function returns an empty vector if it has no data.
#pragma once

#include <vector>

#include "sonde/experiment/results.h"
#include "sonde/plot/chart.h"

namespace sonde::experiment {

struct ChartContext {
  const Setting& setting;
  const SettingRecords& records;
  const SettingResult& result;
  std::size_t output = 0;

  std::string output_name() const { return setting.outputs()[output]; }
  /// The only numeric factor, if there is just one.
  std::optional<std::size_t> find_sole_numeric_factor() const;
  plot::Axis make_axis(std::size_t index) const;
  plot::Style make_style(std::size_t method) const {
    const int index = static_cast<int>(method);
    return {index, setting.methods[method].name, index / plot::kColourCount % 2 == 1};
  }
};

/// These show the first repeat.
std::vector<plot::Chart> make_fit_charts(const ChartContext& context);
std::vector<plot::Chart> make_design_charts(const ChartContext& context);
std::vector<plot::Chart> make_likelihood_charts(const ChartContext& context);

/// These average over the repeats.
std::vector<plot::Chart> make_error_charts(const ChartContext& context);
std::vector<plot::Chart> make_budget_charts(const ChartContext& context);
std::vector<plot::Chart> make_bias_charts(const ChartContext& context);
std::vector<plot::Chart> make_variance_charts(const ChartContext& context);

}  // namespace sonde::experiment
