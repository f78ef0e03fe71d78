// Tables with a row for each value, whose name is in one column and its number in another.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/import/row_groups.h"
#include "sonde/import/tidy.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

class LongTable {
 public:
  LongTable(const Table& table, const RequiredColumns& required_columns)
      : table_(table),
        required_columns_(required_columns),
        kinds_(classify_optional_columns(table, required_columns)),
        module_(table.find_column("module")),
        attribute_(table.find_column("attrname")),
        attribute_value_(table.find_column("attrvalue")) {
    for (const std::string& name : required_columns.list_all()) {
      if (!table.find_column(name)) required_names_.emplace(fold_name(name), name);
    }
    for (const std::string& name : required_columns.outputs)
      required_names_.emplace(fold_name(name + "_se"), name + "_se");
  }

  /// Whether some column names an output in its cells.
  bool find_name_column() {
    std::size_t max_match_count = 0;
    for (std::size_t column = 0; column < kinds_.size(); ++column) {
      std::set<std::string_view> matched_names;
      for (std::size_t row = 0; row < table_.row_count(); ++row) {
        if (table_.is_number(row, column)) continue;
        if (const std::string* name = find_required_name(row, column)) matched_names.insert(*name);
      }
      const auto count = static_cast<std::size_t>(std::ranges::count_if(
          required_columns_.outputs,
          [&](const std::string& name) { return matched_names.contains(name); }));
      if (count <= max_match_count) continue;
      max_match_count = count;
      name_column_ = column;
    }
    return max_match_count > 0;
  }

  Table pivot(const RowOptions& options) {
    value_column_ = find_value_column();
    const Columns key = find_key_columns(options);
    const RowGroups runs(table_, key);
    // If no key column distinguishes points, the factors are among the names.
    const auto is_factor = [&](std::size_t column) {
      return (kinds_[column] == ColumnKind::ordinary || kinds_[column] == ColumnKind::label) &&
             count_distinct_cells(table_, column) > 1;
    };
    keeps_all_names_ =
        required_columns_.factors.empty() && !attribute_ && std::ranges::none_of(key, is_factor);
    for (const std::size_t column : key) columns_.push_back({table_.columns()[column], column});
    for (const std::vector<std::size_t>& rows : runs.list_members()) add_run(rows, options);
    require_outputs();

    const auto get_cell = [&](std::size_t row, std::size_t column) {
      if (column < key.size()) return table_.cell(first_rows_[row], key[column]);
      const auto match = cells_[row].find(column);
      return match == cells_[row].end() ? "" : match->second;
    };
    Table wide = table_.derive_table(columns_, first_rows_, get_cell);
    std::string note = fmt::format("is in long format, so the names in `{}` became columns.",
                                   make_printable(table_.columns()[name_column_]));
    if (!unused_names_.empty()) {
      note += " Not used: " +
              make_printable(join(std::vector(unused_names_.begin(), unused_names_.end()))) + ".";
    }
    wide.add_note(note);
    return wide;
  }

 private:
  struct Entry {
    std::string name;
    std::size_t row = 0;
    std::size_t column = 0;
  };

  /// Matches the cell alone, or qualified by its module.
  const std::string* find_required_name(std::size_t row, std::size_t column) const {
    const std::string name(table_.cell(row, column));
    auto match = required_names_.find(fold_name(name));
    if (match == required_names_.end() && module_) {
      match = required_names_.find(fold_name(std::string(table_.cell(row, *module_)) + "." + name));
    }
    return match == required_names_.end() ? nullptr : &match->second;
  }

  std::size_t find_value_column() const {
    for (const char* name : {"value", "values", "val", "result", "mean", "average"}) {
      if (const auto column = table_.find_column(name); column && column != name_column_)
        return *column;
    }
    Columns numeric;
    for (std::size_t column = name_column_ + 1; column < kinds_.size(); ++column) {
      if (kinds_[column] == ColumnKind::ordinary && table_.is_number(0, column)) {
        numeric.push_back(column);
      }
    }
    if (numeric.size() == 1) return numeric[0];
    throw InputError(fmt::format(
        "{}: seems to be in long format, with names in `{}`, but nothing shows which column holds "
        "their values; call it `value`",
        table_.source(), make_printable(table_.columns()[name_column_])));
  }

  // All but those that describe the value, such as its unit or its standard deviation.
  Columns find_key_columns(const RowOptions& options) const {
    if (attribute_ && attribute_value_) return {table_.require_column("run")};
    std::set<std::size_t> explicit_columns = find_columns(table_, required_columns_.factors);
    explicit_columns.merge(find_columns(table_, options.run_columns));
    const RowGroups by_name(table_, {name_column_});
    Columns key;
    for (std::size_t column = 0; column < kinds_.size(); ++column) {
      if (column == name_column_ || column == value_column_) continue;
      const std::size_t distinct = count_distinct_cells(table_, column);
      const bool depends_on_name =
          by_name.count() > 1 && distinct > 1 && by_name.is_constant_within(column);
      // A key value repeats for each name, and a statistic of the value seldom does.
      const bool is_unique_to_row = by_name.count() > 1 && 4 * distinct > 3 * table_.row_count();
      const bool describes_value = depends_on_name || is_unique_to_row || column == module_ ||
                                   kinds_[column] == ColumnKind::timestamp ||
                                   is_among(fold_name(table_.columns()[column]), "unit units");
      if (explicit_columns.contains(column) || !describes_value) key.push_back(column);
    }
    return key;
  }

  // OMNeT++ gives a run's settings as rows too, and the mean of a statistic in a column of its own.
  std::optional<Entry> read_entry(std::size_t row) {
    if (attribute_ && attribute_value_ && !table_.cell(row, *attribute_).empty()) {
      const std::string name(table_.cell(row, *attribute_));
      const std::string_view type = table_.cell(row, table_.require_column("type"));
      const bool is_parameter =
          type == "itervar" ||
          (type == "runattr" && is_among(name, "configname repetition seedset"));
      return is_parameter ? std::optional(Entry{name, row, *attribute_value_}) : std::nullopt;
    }
    const std::string* required_name = find_required_name(row, name_column_);
    const std::string name =
        required_name ? *required_name : std::string(table_.cell(row, name_column_));
    if (name.empty()) return std::nullopt;
    if (!required_name && !keeps_all_names_) {
      unused_names_.insert(name);
      return std::nullopt;
    }
    const bool is_statistic = attribute_ && table_.cell(row, value_column_).empty();
    return Entry{name, row,
                 is_statistic ? table_.find_column("mean").value_or(value_column_) : value_column_};
  }

  // A repeated name starts another row: a replication, or a later value of the same run.
  void add_run(const std::vector<std::size_t>& rows, const RowOptions& options) {
    const std::size_t start = cells_.size();
    std::map<std::size_t, std::vector<Entry>> by_column;
    for (const std::size_t row : rows) {
      std::optional<Entry> entry = read_entry(row);
      if (!entry) continue;
      const auto [column, is_new] = column_indices_.emplace(entry->name, columns_.size());
      if (is_new) columns_.push_back({entry->name, entry->column});
      std::vector<Entry>& entries = by_column[column->second];
      if (!entries.empty() && options.reductions.empty()) require_one_module(entries[0], *entry);
      entries.push_back(std::move(*entry));
      if (start + entries.size() <= cells_.size()) continue;
      cells_.emplace_back();
      first_rows_.push_back(row);
    }
    for (const auto& [column, entries] : by_column) {
      const bool is_parameter = entries[0].column == attribute_value_;
      for (std::size_t i = 0; i < (is_parameter ? cells_.size() - start : entries.size()); ++i) {
        const Entry& entry = entries[is_parameter ? 0 : i];
        std::string_view cell = table_.cell(entry.row, entry.column);
        if (cell.size() > 2 && cell.starts_with('"') && cell.ends_with('"')) {
          cell = cell.substr(1, cell.size() - 2);
        }
        cells_[start + i][column] = cell;
      }
    }
  }

  void require_one_module(const Entry& first, const Entry& repeated) const {
    if (!module_ || table_.cell(first.row, *module_) == table_.cell(repeated.row, *module_)) return;
    table_.fail(repeated.row, *module_,
                fmt::format("both {0} and {1} give {2}; call the output {0}.{2}, choose one with "
                            "--where, or join them with --reduce mean or sum",
                            make_printable(table_.cell(first.row, *module_)),
                            make_printable(table_.cell(repeated.row, *module_)),
                            make_printable(repeated.name)));
  }

  void require_outputs() const {
    for (const std::string& name : required_columns_.outputs) {
      if (column_indices_.contains(name) || table_.find_column(name) || unused_names_.empty())
        continue;
      throw InputError(fmt::format(
          "{}: there is no '{}' among the names in `{}`; did you mean '{}'?", table_.source(),
          make_printable(name), make_printable(table_.columns()[name_column_]),
          make_printable(
              find_nearest_word(name, std::vector(unused_names_.begin(), unused_names_.end())))));
    }
  }

  const Table& table_;
  const RequiredColumns& required_columns_;
  std::vector<ColumnKind> kinds_;
  std::optional<std::size_t> module_, attribute_, attribute_value_;
  /// By their folded names.
  std::map<std::string, std::string> required_names_;
  std::size_t name_column_ = 0;
  std::size_t value_column_ = 0;
  bool keeps_all_names_ = false;

  std::vector<Table::DerivedColumn> columns_;
  std::map<std::string, std::size_t> column_indices_;
  std::vector<std::size_t> first_rows_;
  std::vector<std::map<std::size_t, std::string_view>> cells_;
  std::set<std::string> unused_names_;
};

}  // namespace

bool pivot_to_wide(Table& table, const RequiredColumns& required_columns,
                   const RowOptions& options) {
  if (find_columns(table, required_columns.outputs).size() == required_columns.outputs.size())
    return false;
  LongTable long_table(table, required_columns);
  if (!long_table.find_name_column()) return false;
  table = long_table.pivot(options);
  return true;
}

}  // namespace sonde
