#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/config/columns.h"
#include "sonde/import/row_groups.h"
#include "sonde/import/schema.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

bool has_any_number(const Table& table, std::size_t column) {
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    if (table.is_number(row, column)) return true;
  }
  return false;
}

// Another tool's run names, such as General-0, are not the numbers from `ask`.
std::optional<std::size_t> find_run_id_column(const Table& table, const StudyConfig& config) {
  const std::optional<std::size_t> column = table.find_column("run");
  const bool has_factors = find_columns(table, config.factor_names()).size() == config.space.size();
  return column && has_factors && !has_any_number(table, *column) ? std::nullopt : column;
}

// Other tools' counters take any form, and only whole numbers can be stored.
std::optional<std::size_t> find_replication_column(const TidyTable& tidy) {
  const Table& table = tidy.table;
  if (const auto column = table.find_column("replication");
      column && (table.is_number(0, *column) || is_missing(table.cell(0, *column)))) {
    return column;
  }
  for (std::size_t column = 0; column < tidy.kinds.size(); ++column) {
    bool is_valid = tidy.kinds[column] == ColumnKind::replication;
    for (std::size_t row = 0; is_valid && row < table.row_count(); ++row) {
      const double number = parse_number(table.cell(row, column)).value_or(kNaN);
      is_valid = number >= 0 && number <= kMaxReplication && number == std::trunc(number);
    }
    if (is_valid) return column;
  }
  return std::nullopt;
}

std::vector<std::string> find_extra_columns(TidyTable& tidy, const StudyConfig& config) {
  Table& table = tidy.table;
  // A column that changes within a run has no single value for it.
  std::set<std::size_t> excluded = tidy.varying_columns;
  excluded.merge(find_columns(table, config.factor_names()));
  excluded.merge(find_columns(table, config.output_names()));
  std::vector<std::string> names;
  for (std::size_t column = 0; column < table.columns().size(); ++column) {
    const std::string& name = table.columns()[column];
    if (!excluded.contains(column) && !is_reserved_column(name) && name.size() <= kMaxNameBytes &&
        std::ranges::count(table.columns(), name) == 1 && has_any_number(table, column)) {
      names.push_back(name);
    }
  }
  const std::size_t max_count = std::min(kMaxExtraColumns, kMaxExtraCells / table.row_count());
  if (names.size() > max_count) {
    table.add_note(
        fmt::format("of its unused numeric columns, only the first {} are kept.", max_count));
    names.resize(max_count);
  }
  return names;
}

}  // namespace

TableSchema infer_schema(TidyTable& tidy, const StudyConfig& config, ImportPurpose purpose) {
  const Table& table = tidy.table;
  const auto get_name = [&](std::optional<std::size_t> column) {
    return column ? table.columns()[*column] : std::string();
  };
  const bool is_validation = purpose == ImportPurpose::validate;
  TableSchema schema{.fidelity = get_name(table.find_column("fidelity")),
                     .replication = get_name(find_replication_column(tidy)),
                     .seed = get_name(tidy.find_column("seed", ColumnKind::seed)),
                     .seconds = get_name(table.find_column("seconds")),
                     .states = tidy.states,
                     .allows_partial_rows = purpose == ImportPurpose::tell,
                     .defaults_to_top_fidelity = is_validation};
  for (const OutputOptions& output : config.outputs) {
    const std::string se =
        output.series ? get_name(table.find_column(output.name + "_se")) : output.se;
    schema.outputs.push_back({output.name, is_validation ? "" : se, output.per});
  }
  for (const ColumnKind kind :
       {ColumnKind::seed, ColumnKind::run, ColumnKind::replication, ColumnKind::id}) {
    if (const auto column = tidy.find_column("", kind)) schema.run_keys.push_back(get_name(column));
  }
  if (purpose == ImportPurpose::tell) schema.run_id = get_name(find_run_id_column(table, config));
  if (!is_validation) schema.extra_columns = find_extra_columns(tidy, config);
  return schema;
}

}  // namespace sonde
