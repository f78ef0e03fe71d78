#include "sonde/table/table.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/table/cell.h"
#include "sonde/table/quantity.h"
#include "sonde/table/table_records.h"

namespace sonde {
namespace {

// pandas and readr give these names to an unnamed index column.
bool is_unnamed(std::string_view name) {
  return name.empty() || name.starts_with("Unnamed: ") || name == "...1";
}

}  // namespace

class Table::Builder {
 public:
  Builder(Table& table, const TableOptions& options, TableRecords source)
      : table_(table), options_(options), source_(std::move(source)), layout_(source_.layout) {}

  void build() {
    for (const std::string& message : source_.notes) table_.add_note(message);
    read_header();
    table_.cell_offsets_.push_back(0);
    if (source_.rows) {
      add_listed_rows(*source_.rows);
    } else {
      table_.cells_.reserve(source_.text.size());
      RecordReader reader(source_.text, layout_.delimiter);
      reader.skip_to_line(layout_.header.line);
      Record record;
      reader.read_next(record);
      while (reader.read_next(record)) add_row(record);
    }
    for (std::size_t i = 1; i < names_.size(); ++i) {
      if (names_[i].empty() && has_data_[i]) {
        table_.add_note(fmt::format("column {} has no name, and was left out.", i + 1));
      }
    }
    if (!summary_lines_.empty()) table_.add_note(format_summary_rows_note(summary_lines_));
    table_.infer_decimal_marks(options_.decimal, names_.size() > 1 ? layout_.delimiter : '\0');
    table_.infer_units();
  }

 private:
  void read_header() {
    const Record& header = layout_.header;
    if (header.line == 0) {
      throw InputError(fmt::format(
          "{}: there is nothing {}; a table needs a header with the columns' names, then its rows",
          table_.source_, options_.header_line > 0 ? "from --header-line on" : "in it"));
    }
    check_syntax(header);
    table_.header_line_ = header.line;
    if (layout_.has_title) {
      table_.add_note(fmt::format("the header was found on line {}; --header-line overrides this.",
                                  header.line));
    }
    names_ = get_header_names(header);
    if (layout_.has_row_names) names_.insert(names_.begin(), "");
    has_data_.resize(names_.size());
    for (std::size_t i = 0; i < names_.size(); ++i) {
      if (is_unnamed(names_[i])) continue;
      table_.columns_.push_back(names_[i]);
      table_.file_columns_.push_back(i);
    }
    if (table_.columns_.empty()) fail(header, 1, "the header names no column; give each a name");
  }

  // True if the record has a summary label in the index column, or in a row with too few cells.
  bool is_summary(const Record& record) {
    if (is_unnamed(names_[0]) && !record[0].empty()) {
      // Under `count` and `mean`, pandas lists the quartiles.
      const bool is_quartile = !summary_lines_.empty() && is_among(record[0], "25% 50% 75%");
      if (!has_named_rows_ && table_.row_count() > 0 &&
          (is_quartile || is_summary_label(record[0]))) {
        return true;
      }
      has_named_rows_ |= !parse_number(record[0]);
    }
    return !source_.rows && record.size() <= table_.file_columns_.back() &&
           is_summary_label(record[0]);
  }

  void add_listed_rows(RecordList& rows) {
    table_.merged_ranges_ = std::move(rows.merged_ranges);
    std::vector<std::size_t> hidden_lines;
    Record previous;
    for (const Record& record : rows.records) {
      check_syntax(record);
      // Cells to the right of the header, such as comments and sums, belong to no column.
      Record row{.line = record.line};
      for (std::size_t i = 0; i < names_.size(); ++i) {
        const std::size_t first_line = table_.find_merge_start(i, row.line);
        const bool is_continued =
            record[i].empty() && first_line < row.line && first_line <= previous.line;
        row.text += is_continued ? previous[i] : record[i];
        row.cell_ends.push_back(static_cast<std::uint32_t>(row.text.size()));
      }
      if (record.is_hidden) {
        hidden_lines.push_back(row.line);
      } else if (row.count_used_cells() > 0 && !is_comment(record)) {
        add_row(row);
      }
      previous = std::move(row);
    }
    if (hidden_lines.empty()) return;
    table_.add_note(fmt::format("left out {} ({}); unhide a row, or clear the filter, to use it.",
                                pluralize(hidden_lines.size(), "hidden row"),
                                format_line_numbers(hidden_lines)));
    if (table_.row_count() == 0) throw InputError(table_.notes_.back());
  }

  bool is_comment(const Record& record) const {
    return names_.size() > 1 && record.size() == 1 && match_prefix(record[0], "# ```") > 0;
  }

  void add_row(const Record& record) {
    // Concatenated files repeat the header.
    if (is_comment(record) || (names_.size() > 1 && record.text == layout_.header.text)) return;
    check_syntax(record);
    if (is_summary(record)) return summary_lines_.push_back(record.line);
    check_width(record);
    if (table_.lines_.size() == kMaxTableRows ||
        table_.cell_offsets_.size() + table_.columns_.size() > kMaxTableCells + 1) {
      fail(record, 1,
           fmt::format("the table exceeds the limit of {} rows or {} cells; split it",
                       kMaxTableRows, kMaxTableCells));
    }
    for (std::size_t i = 0; i < std::min(record.size(), names_.size()); ++i) {
      if (names_[i].empty() && !record[i].empty()) has_data_[i] = true;
    }
    for (const std::size_t position : table_.file_columns_) {
      table_.cells_ += record[position];
      table_.cell_offsets_.push_back(static_cast<std::uint32_t>(table_.cells_.size()));
    }
    table_.lines_.push_back(static_cast<std::uint32_t>(record.line));
  }

  void check_syntax(const Record& record) const {
    if (record.error == RecordError::none) return;
    if (record.error == RecordError::too_large) {
      fail(record, record.size(),
           fmt::format("the row exceeds the limit of {} columns or {} MiB; drop some columns, or "
                       "close a stray quote",
                       kMaxTableColumns, kMaxTableRowBytes >> 20));
    }
    fail(record, record.size(),
         record.error == RecordError::unclosed_quote
             ? "this cell opens a quote that is never closed; close it"
             : "this cell goes on after its closing quote; close the quote at the end of the cell, "
               "and double each quote inside it");
  }

  void check_width(const Record& record) const {
    const bool has_extra_cells = record.count_used_cells() > names_.size();
    if (!has_extra_cells && record.size() > table_.file_columns_.back()) return;
    const char* hint = "add the missing cells, or name the delimiter with --delimiter";
    if (has_extra_cells) {
      hint = layout_.delimiter == ','
                 ? "put quotes around cells that hold a comma (decimal commas too), or name the "
                   "delimiter with --delimiter"
                 : "remove the extra cells, or name the delimiter with --delimiter";
    }
    fail(record, std::min(record.size(), names_.size()) + 1,
         fmt::format("the row has {} but the header on line {} has {}; {}",
                     pluralize(record.size(), "cell"), layout_.header.line, names_.size(), hint));
  }

  [[noreturn]] void fail(const Record& record, std::size_t column, std::string_view message) const {
    throw InputError(
        fmt::format("{}: line {}, column {}: {}", table_.source_, record.line, column, message));
  }

  Table& table_;
  const TableOptions& options_;
  TableRecords source_;
  const TableLayout& layout_;
  /// One for each column of the file, including unnamed ones.
  std::vector<std::string> names_;
  std::vector<bool> has_data_;
  bool has_named_rows_ = false;
  std::vector<std::size_t> summary_lines_;
};

Table::Table(std::string bytes, std::string source, const TableOptions& options,
             std::span<const std::string> expected)
    : source_(std::move(source)), expected_(expected.begin(), expected.end()) {
  Builder(*this, options, open_table_records(std::move(bytes), source_, options, expected)).build();
}

Table Table::derive_table(std::span<const DerivedColumn> columns, std::span<const std::size_t> rows,
                          const CellSource& get_cell) const {
  Table table;
  table.source_ = source_;
  table.expected_ = expected_;
  table.header_line_ = header_line_;
  table.has_explicit_decimal_mark_ = has_explicit_decimal_mark_;
  table.notes_ = notes_;
  table.merged_ranges_ = merged_ranges_;
  for (const DerivedColumn& column : columns) {
    const NumberFormat& format = formats_[column.source_column];
    table.columns_.push_back(column.name);
    table.file_columns_.push_back(file_columns_[column.source_column]);
    table.formats_.push_back(column.is_computed ? NumberFormat{}
                                                : NumberFormat{format.mark, format.assumption});
  }
  table.cell_offsets_.push_back(0);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (std::size_t column = 0; column < columns.size(); ++column) {
      table.cells_ += get_cell(row, column);
      table.cell_offsets_.push_back(static_cast<std::uint32_t>(table.cells_.size()));
    }
    if (table.cell_offsets_.size() > kMaxTableCells + 1) {
      fail(rows[row], 0,
           fmt::format("the table grows past the limit of {} cells; split it", kMaxTableCells));
    }
    table.lines_.push_back(lines_[rows[row]]);
  }
  table.infer_units();
  return table;
}

std::vector<std::size_t> Table::erase_rows_if(const std::function<bool(std::size_t)>& predicate) {
  std::vector<std::size_t> kept_rows;
  std::vector<std::size_t> erased_lines;
  for (std::size_t row = 0; row < row_count(); ++row) {
    predicate(row) ? erased_lines.push_back(line(row)) : kept_rows.push_back(row);
  }
  if (erased_lines.empty()) return {};
  std::vector<DerivedColumn> columns;
  columns.reserve(columns_.size());
  for (const std::string& name : columns_) columns.push_back({name, columns.size()});
  *this = derive_table(columns, kept_rows, [&](std::size_t row, std::size_t column) {
    return cell(kept_rows[row], column);
  });
  return erased_lines;
}

std::size_t Table::find_merge_start(std::size_t file_column, std::size_t line) const {
  const auto range = merged_ranges_.lower_bound({file_column, line});
  const bool is_in_column = range != merged_ranges_.end() && range->first.first == file_column;
  return is_in_column ? std::min(range->second, line) : line;
}

std::optional<std::size_t> Table::find_column(std::string_view name) const {
  std::vector<std::size_t> matches;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (columns_[i] == name) matches.push_back(i);
  }
  if (matches.empty()) {
    const std::string folded = fold_name(name);
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (fold_name(columns_[i]) == folded &&
          std::find(expected_.begin(), expected_.end(), columns_[i]) == expected_.end()) {
        matches.push_back(i);
      }
    }
  }
  if (matches.size() > 1) {
    throw InputError(fmt::format("{}: line {}: columns {} and {} are both named '{}'; rename one",
                                 source_, header_line_, file_columns_[matches[0]] + 1,
                                 file_columns_[matches[1]] + 1, make_printable(name)));
  }
  return matches.empty() ? std::nullopt : std::optional(matches[0]);
}

std::size_t Table::require_column(std::string_view name) const {
  if (const std::optional<std::size_t> column = find_column(name)) return *column;
  const bool lacks_header = std::all_of(
      columns_.begin(), columns_.end(),
      [](const std::string& cell) { return read_decimal(cell, '.') || read_decimal(cell, ','); });
  // Do not suggest a column that matches another expected name.
  std::vector<std::string> candidates = columns_;
  std::erase_if(candidates, [&](const std::string& column) {
    const std::string folded = fold_name(column);
    const auto matches_column = [&](const std::string& other) {
      return fold_name(other) == folded;
    };
    return std::any_of(expected_.begin(), expected_.end(), matches_column);
  });
  std::string hint = "Add it, or check --delimiter and --header-line";
  if (!candidates.empty()) {
    hint = fmt::format(
        "Correct the name (the nearest is '{}'), or check --delimiter and --header-line",
        make_printable(find_nearest_word(name, candidates)));
  }
  if (lacks_header) hint = "Add a first line with the columns' names";
  throw InputError(fmt::format("{}: line {}: there is no column '{}' among: {}. {}", source_,
                               header_line_, make_printable(name),
                               make_printable(join(columns_), 400), hint));
}

std::string_view Table::cell(std::size_t row, std::size_t column) const {
  const std::size_t index = row * columns_.size() + column;
  return std::string_view(cells_).substr(cell_offsets_[index],
                                         cell_offsets_[index + 1] - cell_offsets_[index]);
}

void Table::fail(std::size_t row, std::size_t column, std::string_view message) const {
  throw InputError(fmt::format("{}: line {}, column {} ({}): {}", source_, line(row),
                               file_columns_[column] + 1, make_printable(columns_[column]),
                               message));
}

std::string format_line_numbers(std::span<const std::size_t> lines) {
  constexpr std::size_t kMaxListedLines = 8;
  std::string text = lines.size() == 1 ? "line " : "lines ";
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (i == kMaxListedLines) return fmt::format("{} and {} more", text, lines.size() - i);
    text += fmt::format("{}{}", i == 0 ? "" : i + 1 == lines.size() ? " and " : ", ", lines[i]);
  }
  return text;
}

std::string format_summary_rows_note(std::span<const std::size_t> lines) {
  return fmt::format("left out {} of averages or totals ({}).", pluralize(lines.size(), "row"),
                     format_line_numbers(lines));
}

Table read_table(const std::filesystem::path& file, const TableOptions& options,
                 std::span<const std::string> expected) {
  return {read_bytes(file, kMaxTableBytes),
          file == "-" ? "standard input" : make_printable(file.string(), 1000), options, expected};
}

}  // namespace sonde
