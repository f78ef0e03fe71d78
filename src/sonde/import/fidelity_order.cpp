#include "sonde/import/fidelity_order.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "sonde/base/error.h"
#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/config/study_config.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

constexpr auto kFidelityRanks = std::to_array<Named<int>>({
    {"low", 0},   {"lo", 0},   {"lf", 0},     {"cheap", 0}, {"coarse", 0},
    {"short", 0}, {"fast", 0}, {"medium", 1}, {"mid", 1},   {"middle", 1},
    {"high", 2},  {"hi", 2},   {"hf", 2},     {"dear", 2},  {"expensive", 2},
    {"fine", 2},  {"long", 2}, {"slow", 2},   {"full", 2},
});

struct FidelityStatistics {
  std::string name;
  double count = 0;
  double seconds = 0;
};

// `rank` increases with cost, and is NaN if the heuristic does not apply.
struct FidelityHeuristic {
  std::string_view evidence;
  double (*rank)(const FidelityStatistics&);
  /// Adjacent ranks must differ by more than this.
  double min_rank_difference;
};

constexpr auto kFidelityHeuristics = std::to_array<FidelityHeuristic>({
    {"their names",
     [](const FidelityStatistics& rows) {
       const std::optional<int> rank = parse_enum(kFidelityRanks, to_lower(rows.name));
       return rank ? *rank : kNaN;
     },
     0},
    {"their run times",
     [](const FidelityStatistics& rows) { return std::log(rows.seconds / rows.count); },
     std::numbers::ln2},
    // A fraction may be a mesh size, which falls as fidelity rises.
    {"their numbers",
     [](const FidelityStatistics& rows) {
       const double value = parse_number(rows.name).value_or(kNaN);
       return value == std::trunc(value) ? value : kNaN;
     },
     0},
    {"their numbers of rows", [](const FidelityStatistics& rows) { return -std::log(rows.count); },
     0.1},
});

bool sort_by_heuristic(std::vector<FidelityStatistics>& levels,
                       const FidelityHeuristic& heuristic) {
  const auto is_ranked = [&](const FidelityStatistics& rows) {
    return std::isfinite(heuristic.rank(rows));
  };
  if (!std::all_of(levels.begin(), levels.end(), is_ranked)) return false;
  std::sort(levels.begin(), levels.end(),
            [&](const auto& a, const auto& b) { return heuristic.rank(a) < heuristic.rank(b); });
  return levels.end() ==
         std::adjacent_find(levels.begin(), levels.end(), [&](const auto& a, const auto& b) {
           return heuristic.rank(b) - heuristic.rank(a) <= heuristic.min_rank_difference;
         });
}

std::vector<FidelityStatistics> compute_fidelity_statistics(const Table& table,
                                                            std::size_t column) {
  const std::optional<std::size_t> seconds = table.find_column("seconds");
  std::map<std::string, FidelityStatistics> by_name;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const std::string_view name = table.cell(row, column);
    if (is_missing(name)) continue;
    FidelityStatistics& rows = by_name[fold_name(name)];
    if (rows.count++ == 0) rows.name = name;
    if (seconds) rows.seconds += table.read_number(row, *seconds).value_or(kNaN);
    if (by_name.size() > kMaxFidelities) {
      table.fail(row, column,
                 fmt::format("there are more than the limit of {} fidelities; rename "
                             "the column if it is a factor",
                             kMaxFidelities));
    }
  }
  std::vector<FidelityStatistics> levels;
  levels.reserve(by_name.size());
  for (const auto& entry : by_name) levels.push_back(entry.second);
  return levels;
}

}  // namespace

FidelityOrder infer_fidelity_order(const Table& table) {
  const std::optional<std::size_t> column = table.find_column("fidelity");
  if (!column) return {};
  std::vector<FidelityStatistics> levels = compute_fidelity_statistics(table, *column);
  if (levels.size() < 2) return {};
  FidelityOrder order;
  for (const FidelityHeuristic& heuristic : kFidelityHeuristics) {
    if (order.evidence.empty() && sort_by_heuristic(levels, heuristic))
      order.evidence = heuristic.evidence;
  }
  for (const FidelityStatistics& rows : levels) order.names.push_back(rows.name);
  if (order.evidence.empty()) {
    throw InputError(
        fmt::format("{}: nothing shows which fidelity is the cheapest; list them "
                    "cheapest first, as in --fidelities {}",
                    table.source(), make_printable(join(order.names, ","))));
  }
  return order;
}

}  // namespace sonde
