#include "sonde/analysis/anomalies/anomalies.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

Anomaly describe_outlier_runs(const Space& space, std::span<const Run* const> outlier,
                              std::size_t output, const std::string& name) {
  constexpr std::size_t kMaxNamed = 5;
  Anomaly anomaly{.kind = AnomalyKind::outlier};
  std::vector<std::string> named;
  for (const Run* run : outlier) {
    anomaly.runs.push_back(run->id);
    if (named.size() == kMaxNamed) continue;
    named.push_back(
        fmt::format("run {} gave {}", run->id, format_rounded(get_run_value(*run, output), 4)));
  }
  if (outlier.size() > kMaxNamed)
    named.push_back(fmt::format("{} more", outlier.size() - kMaxNamed));
  const bool is_single = outlier.size() == 1;
  anomaly.text = fmt::format(
      "{} far outside the range of the others: {}{}. If such a value is a fault, drop it with "
      "`sonde "
      "discard STUDY {}`; if it is a failure code, give the possible values in `outputs.{}.range`.",
      is_single ? "One run is" : format_count(static_cast<double>(outlier.size()), "run") + " are",
      format_list(named), is_single ? " at " + space.describe(outlier[0]->point) : "",
      make_printable(format_run_ranges(anomaly.runs)), name);
  return anomaly;
}

}  // namespace

std::optional<Anomaly> find_constant(std::span<const Run> runs, std::size_t output, int min_runs) {
  double value = kNaN;
  double count = 0;
  for (const Run& run : runs) {
    if (!has_value(run, output)) continue;
    if (count++ > 0 && get_run_value(run, output) != value) return std::nullopt;
    value = get_run_value(run, output);
  }
  if (count < min_runs) return std::nullopt;
  return Anomaly{
      .text = fmt::format("The output is constant: all {} gave {}. Check that the factors reach "
                          "the simulator and that the right value is read; if it counts a rare "
                          "event, make longer runs.",
                          format_count(count, "good run"), format_number(value))};
}

std::vector<Anomaly> find_anomalies(const Space& space, std::span<const Run> runs,
                                    std::size_t output, const std::string& name,
                                    const FittedModel* model) {
  if (const std::optional<Anomaly> constant = find_constant(runs, output)) return {*constant};
  std::vector<Anomaly> result;
  if (const auto outlier = find_outlier_runs(space, runs, output); !outlier.empty()) {
    result.push_back(describe_outlier_runs(space, outlier, output, name));
  }
  if (model == nullptr) return result;
  if (const auto segment = find_segment(space, runs, output, *model)) result.push_back(*segment);
  return result;
}

}  // namespace sonde
