#include "sonde/import/failure_codes.h"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <set>

#include "sonde/base/text.h"

namespace sonde {
namespace {

/// The rows that have each value.
using RowsByValue = std::map<double, std::vector<const ImportedRun*>>;

bool is_all_nines(double value) {
  const std::string digits = format_number(std::abs(value));
  return digits.size() > 1 && digits.find_first_not_of("9.") == std::string::npos;
}

/// `code` is below or above all of `others`.
bool is_likely_failure_code(double code, const std::vector<const ImportedRun*>& rows,
                            const RowsByValue& others) {
  constexpr std::size_t kMinValueCount = 4;
  if (others.size() < kMinValueCount) return false;
  const double min_value = others.begin()->first;
  const double max_value = others.rbegin()->first;
  const double gap = code < min_value ? min_value - code : code - max_value;
  const bool is_far = gap > max_value - min_value;
  // The only negative value, unless it is adjacent to small integers, as -1 is to 0, 1, 2 and 3.
  const bool is_isolated_negative =
      code < 0 && min_value >= 0 && code == std::trunc(code) &&
      (gap > 1 || max_value != std::trunc(max_value) || max_value >= 10);
  if (rows.size() == 1)
    return is_far && (is_all_nines(code) || (code == -1 && is_isolated_negative));

  // A deterministic simulator repeats any value at a single point.
  std::set<Point> points;
  for (const ImportedRun* row : rows) points.insert(row->run.point);
  const bool is_round = code == std::trunc(code) || is_all_nines(code);
  return is_isolated_negative || (is_far && (points.size() > 1 || is_round));
}

std::string format_failure_code_note(const std::string& source, const std::string& name,
                                     double code, const std::vector<const ImportedRun*>& rows,
                                     const RowsByValue& others) {
  std::vector<std::size_t> lines;
  lines.reserve(rows.size());
  for (const ImportedRun* row : rows) lines.push_back(row->line);
  const double min_value = others.begin()->first;
  const double max_value = others.rbegin()->first;
  const double midpoint = code < min_value ? (code + min_value) / 2 : (code + max_value) / 2;
  const std::string bound = code < 0 && min_value >= 0 ? "0" : fmt::format("{}", midpoint);
  return fmt::format(
      "{0}: warning: {1} is {2} in {3} ({4}), far from its other values ({5} to {6}). It was used "
      "as data. If it is a code for a failed run, leave it out by giving the possible values, as "
      "in --set 'outputs.{1}.range=[{7}]'.",
      source, make_printable(name), code, pluralize(rows.size(), "row"), format_line_numbers(lines),
      min_value, max_value, code < min_value ? bound + ", .inf" : "-.inf, " + bound);
}

}  // namespace

void add_failure_code_notes(const StudyConfig& config, const std::string& source,
                            ImportedRuns& runs) {
  for (std::size_t k = 0; k < config.outputs.size(); ++k) {
    const OutputOptions& output = config.outputs[k];
    RowsByValue values;
    for (const ImportedRun& row : runs.rows) {
      if (row.run.result.status != RunStatus::ok) continue;
      const Measurement& measured = row.run.result.outputs[k];
      if (!std::isnan(measured.value) && output.domain.contains(measured.value / measured.weight)) {
        values[measured.value].push_back(&row);
      }
    }
    // One code can mask another, so test both extremes again after each detection.
    for (int miss_count = 0, end = 0; miss_count < 2 && !values.empty(); ++end) {
      auto extreme = values.extract(end % 2 == 0 ? values.begin() : std::prev(values.end()));
      if (is_likely_failure_code(extreme.key(), extreme.mapped(), values)) {
        runs.notes.push_back(
            format_failure_code_note(source, output.name, extreme.key(), extreme.mapped(), values));
        miss_count = 0;
      } else {
        values.insert(std::move(extreme));
        ++miss_count;
      }
    }
  }
}

}  // namespace sonde
