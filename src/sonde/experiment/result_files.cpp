#include "sonde/experiment/result_files.h"

#include <fmt/format.h>

#include <array>
#include <map>
#include <set>

#include "sonde/experiment/charts.h"
#include "sonde/experiment/exports.h"
#include "sonde/sim/system/named_output.h"

namespace sonde::experiment {
namespace {

sim::FileSignature get_signature(const std::filesystem::path& file) {
  if (file.extension() == ".json") return {"{\n  \"name\": ", "\n  \"settings\": ["};
  if (file.extension() == ".csv") return {"setting,output,part,metric,", ""};
  if (file.extension() != ".svg") return {"", " {\"curves\":"};
  return {R"(<svg xmlns="http://www.w3.org/2000/svg" width=")",
          R"(<rect width="100%" height="100%" fill="#fff"/>)"};
}

/// A dash and the name's letters and digits, to add to a file's name.
std::string make_file_suffix(const std::string& name) {
  std::string suffix = "-";
  for (const char c : name.substr(0, 60)) {
    const bool plain = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
    if (plain || suffix.back() != '-') suffix += plain ? c : '-';
  }
  if (suffix.back() == '-') suffix.pop_back();
  return suffix;
}

/// In the order of PlotKind.
constexpr std::array kChartMakers = {make_error_charts,      make_fit_charts,    make_design_charts,
                                     make_likelihood_charts, make_budget_charts, make_bias_charts,
                                     make_variance_charts};
static_assert(kChartMakers.size() == kPlotKinds.size());

}  // namespace

void require_own_files(const std::filesystem::path& directory) {
  for (const char* name : {"journal", "results.json", "results.csv", "tests.csv", "repeats.csv"}) {
    sim::require_replaceable(directory / name, get_signature(name));
  }
}

void write_results(const std::filesystem::path& directory, const Experiment& experiment,
                   std::span<const SettingRecords> records, std::span<const SettingResult> results,
                   bool force) {
  std::map<std::filesystem::path, std::string> files{
      {directory / "results.json", to_json(experiment, results).dump()},
      {directory / "results.csv", format_results_csv(experiment, results)},
      {directory / "tests.csv", format_tests_csv(experiment, results)},
      {directory / "repeats.csv", format_repeats_csv(experiment, records)}};

  std::set<std::string> suffixes;
  for (std::size_t s = 0; s < results.size(); ++s) {
    const Setting& setting = experiment.settings[s];
    const std::vector<std::string> outputs = setting.outputs();
    for (std::size_t output = 0; output < outputs.size(); ++output) {
      std::string suffix = make_file_suffix(setting.name);
      if (outputs.size() > 1) suffix += make_file_suffix(outputs[output]);
      while (!suffixes.insert(suffix).second) suffix += fmt::format("-{}", suffixes.size());
      for (const PlotKind kind : experiment.plots) {
        const auto charts = kChartMakers.at(static_cast<std::size_t>(kind))(
            {setting, records[s], results[s], output});
        if (charts.empty()) continue;
        const int columns =
            std::min(static_cast<int>(charts.size()), kind == PlotKind::errors ? 1 : 3);
        files[directory / "plots" /
              fmt::format("{}{}.svg", get_enum_name(kPlotKinds, kind), suffix)] =
            plot::to_svg_file(charts, columns);
      }
    }
  }
  if (!force) {
    for (const auto& entry : files)
      sim::require_replaceable(entry.first, get_signature(entry.first));
  }
  for (const auto& [file, text] : files) {
    std::filesystem::create_directories(file.parent_path());
    sim::write_atomically(file, text);
  }
}

}  // namespace sonde::experiment
