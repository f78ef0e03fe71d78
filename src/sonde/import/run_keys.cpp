#include "sonde/import/run_keys.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "sonde/base/text.h"
#include "sonde/import/row_groups.h"
#include "sonde/stats/distributions.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

/// Omits the rows that complete a stored run.
using RowsByLocation = std::map<Location, std::vector<ImportedRun*>>;

RowsByLocation group_by_location(const Space& space, std::vector<ImportedRun>& rows) {
  RowsByLocation groups;
  for (ImportedRun& row : rows) {
    if (row.run.id == 0)
      groups[{space.make_point_key(row.run.point), row.run.fidelity}].push_back(&row);
  }
  return groups;
}

// Equal for 17 and 17.0, and empty for a missing value.
std::string read_key(const Table& table, const ImportedRun& row, std::size_t column) {
  std::string_view cell = table.cell(row.row, column);
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  return std::string(is_missing(cell) ? "" : cell);
}

// A copy may have been saved with fewer digits.
bool have_equal_outputs(const Table& table, const Columns& columns, const ImportedRun& a,
                        const ImportedRun& b) {
  for (std::size_t k = 0; k < a.run.result.outputs.size(); ++k) {
    const double tolerance = std::max(get_rounding_error(table.cell(a.row, columns[k])),
                                      get_rounding_error(table.cell(b.row, columns[k])));
    if (std::abs(a.run.result.outputs[k].value - b.run.result.outputs[k].value) > tolerance)
      return false;
  }
  return true;
}

// The rows that repeat an earlier row's location and key. Returns nullopt if two such rows have
// different outputs: `key_columns` then do not identify runs, like the seed of a whole experiment.
std::optional<std::set<std::size_t>> find_duplicate_rows(const Table& table,
                                                         const RowsByLocation& groups,
                                                         const Columns& find_key_columns,
                                                         const Columns& output_columns) {
  std::set<std::size_t> duplicates;
  for (const auto& [location, rows] : groups) {
    std::map<std::pair<RunStatus, std::string>, const ImportedRun*> first_rows;
    for (const ImportedRun* row : rows) {
      std::string key;
      for (const std::size_t column : find_key_columns) key += '\n' + read_key(table, *row, column);
      if (key.ends_with('\n') || !row->partial_outputs.empty()) continue;
      const auto [first, is_new] = first_rows.emplace(std::pair(row->run.result.status, key), row);
      if (is_new) continue;
      if (!have_equal_outputs(table, output_columns, *first->second, *row)) return std::nullopt;
      duplicates.insert(row->row);
    }
  }
  return duplicates;
}

// Sets each repetition of a merged cell to NaN, and returns the rows that have no value left.
std::set<std::size_t> clear_merged_outputs(const Table& table, const RowsByLocation& groups,
                                           const Columns& output_columns) {
  std::set<std::size_t> empty_rows;
  for (const auto& [location, rows] : groups) {
    std::set<std::pair<std::size_t, std::size_t>> seen_cells;
    for (ImportedRun* row : rows) {
      std::vector<Measurement>& outputs = row->run.result.outputs;
      std::size_t cleared_count = 0;
      for (std::size_t k = 0; k < outputs.size(); ++k) {
        const std::size_t line = table.get_cell_line(row->row, output_columns[k]);
        if (seen_cells.emplace(k, line).second || line == row->line) continue;
        outputs[k] = {};
        if (++cleared_count == outputs.size()) empty_rows.insert(row->row);
      }
    }
  }
  return empty_rows;
}

struct SeedUsage {
  bool is_stored_elsewhere = false;
  /// The first row with the seed at each location.
  std::vector<ImportedRun*> rows;
};

// The most used seeds come first, so that each point has the lowest possible numbers.
void number_replications_by_seed(const std::map<std::string, SeedUsage>& seeds,
                                 const RowsByLocation& groups) {
  std::vector<std::pair<std::tuple<std::size_t, int, std::size_t>, const SeedUsage*>> order;
  for (const auto& [seed, usage] : seeds) {
    const ImportedRun* first = std::ranges::min(usage.rows, {}, &ImportedRun::row);
    order.push_back({{~usage.rows.size(), first->run.replication, first->row}, &usage});
  }
  std::ranges::sort(order);
  for (const auto& [location, rows] : groups) {
    for (ImportedRun* row : rows) row->run.replication = 0;
  }
  int replication = 0;
  for (const auto& [rank, usage] : order) {
    ++replication;
    for (ImportedRun* row : usage->rows) row->run.replication = replication;
  }
  for (const auto& [location, rows] : groups) {
    for (ImportedRun* row : rows) {
      if (row->run.replication == 0) row->run.replication = ++replication;
    }
  }
}

// Friedman's test on standardized residuals instead of ranks. The null hypothesis is that runs with
// equal replication numbers are independent.
double compute_replication_p_value(const RowsByLocation& groups, std::size_t output) {
  std::map<int, std::pair<double, double>> sums_and_counts;
  for (const auto& [location, rows] : groups) {
    std::map<int, double> values;
    for (const ImportedRun* row : rows) {
      if (row->run.result.status != RunStatus::ok || row->run.replication == 0) continue;
      const Measurement& measured = row->run.result.outputs[output];
      if (!values.emplace(row->run.replication, measured.value / measured.weight).second) return 1;
    }
    const auto count = static_cast<double>(values.size());
    double mean = 0;
    double sum_of_squares = 0;
    for (const auto& entry : values) mean += entry.second / count;
    for (const auto& entry : values) sum_of_squares += square(entry.second - mean);
    if (!(sum_of_squares > square(1e-12 * mean)) || !std::isfinite(sum_of_squares)) continue;
    for (const auto& [replication, value] : values) {
      sums_and_counts[replication].first +=
          (value - mean) / std::sqrt(sum_of_squares / (count - 1));
      ++sums_and_counts[replication].second;
    }
  }
  if (sums_and_counts.size() < 2) return 1;
  double statistic = 0;
  for (const auto& [replication, total] : sums_and_counts)
    statistic += square(total.first) / total.second;
  return 1 - chi_squared_cdf(statistic, static_cast<double>(sums_and_counts.size() - 1));
}

}  // namespace

void remove_duplicate_runs(Table& table, const TableSchema& schema, const Space& space,
                           std::vector<ImportedRun>& rows) {
  const RowsByLocation groups = group_by_location(space, rows);
  Columns output_columns;
  for (const TableSchema::OutputColumns& output : schema.outputs) {
    output_columns.push_back(table.find_column(output.value).value_or(0));
  }
  std::optional<std::set<std::size_t>> keyed_duplicates;
  Columns find_key_columns;
  for (const std::string& name : schema.run_keys) {
    if (keyed_duplicates) break;
    find_key_columns.push_back(table.require_column(name));
    keyed_duplicates = find_duplicate_rows(table, groups, find_key_columns, output_columns);
  }
  std::set<std::size_t> duplicates = clear_merged_outputs(table, groups, output_columns);
  const std::string reason =
      duplicates.empty() ? format_column_names(table, find_key_columns) : "a merged cell";
  if (keyed_duplicates) duplicates.merge(*keyed_duplicates);
  if (duplicates.empty()) return;
  std::vector<std::size_t> lines;
  lines.reserve(duplicates.size());
  for (const std::size_t row : duplicates) lines.push_back(table.line(row));
  table.add_note(fmt::format("left out {} of an earlier run, identified by the point and {} ({}).",
                             pluralize(lines.size(), "duplicate"), reason,
                             format_line_numbers(lines)));
  std::erase_if(rows, [&](const ImportedRun& row) { return duplicates.contains(row.row); });
}

void infer_common_random_numbers(const Table& table, const TableSchema& schema,
                                 const StudyConfig& config, std::span<const Run> stored_runs,
                                 ImportedRuns& runs) {
  const auto conclude = [&](std::string_view evidence, bool is_certain) {
    const bool is_enabled = is_certain && config.allows_common_random_numbers();
    runs.has_common_random_numbers = is_enabled;
    runs.notes.push_back(fmt::format(
        "{}, as with common random numbers. {} --set design.common_random_numbers={}.", evidence,
        is_enabled ? "The model allows for that; if the runs are independent, give"
                   : "The intervals may be too narrow without",
        !is_enabled));
  };
  const RowsByLocation groups = group_by_location(config.space, runs.rows);
  std::map<std::string, SeedUsage> seeds;
  std::size_t repeat_count = 0;
  if (!schema.seed.empty()) {
    const std::size_t column = table.require_column(schema.seed);
    for (const auto& [location, rows] : groups) {
      std::set<std::string> local_seeds;
      for (ImportedRun* row : rows) {
        const std::string seed = read_key(table, *row, column);
        if (seed.empty()) continue;
        local_seeds.insert(seed).second ? seeds[seed].rows.push_back(row) : void(++repeat_count);
      }
    }
  }
  // One seed with several results at a point is the seed of the whole experiment.
  if (seeds.empty() || (seeds.size() == 1 && repeat_count > 0)) {
    constexpr double kEnablingPValue = 0.001;
    constexpr double kWarningPValue = 0.02;
    double p_value = 1;
    for (std::size_t k = 0; k < config.outputs.size(); ++k) {
      p_value = std::min(p_value, compute_replication_p_value(groups, k) *
                                      static_cast<double>(config.outputs.size()));
    }
    if (p_value > kWarningPValue) return;
    return conclude("Runs with the same replication number are correlated",
                    p_value < kEnablingPValue);
  }

  bool has_other_seeds = seeds.size() > 1;
  for (const Run& run : stored_runs) {
    if (run.seed == 0) continue;
    const auto usage = seeds.find(std::to_string(run.seed));
    if (usage == seeds.end()) {
      has_other_seeds = true;
      continue;
    }
    const Run& told = usage->second.rows[0]->run;
    usage->second.is_stored_elsewhere |=
        run.fidelity != told.fidelity ||
        config.space.make_point_key(run.point) != config.space.make_point_key(told.point);
  }
  std::size_t seeded_count = 0;
  std::size_t shared_count = 0;
  for (const auto& [seed, usage] : seeds) {
    seeded_count += usage.rows.size();
    if (usage.rows.size() > 1 || usage.is_stored_elsewhere) shared_count += usage.rows.size();
  }
  // A few seeds may collide by chance.
  if (2 * shared_count < seeded_count) return;
  if (!has_other_seeds) {
    runs.notes.push_back(fmt::format(
        "All runs have the same {}, so the intervals cannot show how much the outputs depend on "
        "it; add runs with others.",
        make_printable(schema.seed)));
    return;
  }
  conclude(fmt::format("The values of {} repeat across points", make_printable(schema.seed)), true);
  if (runs.has_common_random_numbers) number_replications_by_seed(seeds, groups);
}

}  // namespace sonde
