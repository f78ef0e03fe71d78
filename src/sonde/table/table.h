// A table read from a file. docs/tables.md describes the formats and their detection.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/table/encoding.h"

namespace sonde {

inline constexpr std::size_t kMaxTableBytes = std::size_t{512} << 20;
inline constexpr std::size_t kMaxTableRowBytes = std::size_t{1} << 20;
inline constexpr std::size_t kMaxTableColumns = 10'000;
inline constexpr std::size_t kMaxTableRows = 10'000'000;
inline constexpr std::size_t kMaxTableCells = 100'000'000;

/// Format options. A field that is zero or empty is detected.
struct TableOptions {
  /// A space stands for any run of blanks.
  char delimiter = 0;
  char decimal = 0;
  /// Counts from 1.
  std::size_t header_line = 0;
  /// See decode_text.
  std::string encoding;
  /// The name or 1-based index of a workbook's sheet.
  std::string sheet;
};

/// Options for selecting rows and reducing them to runs, which the module `import` applies.
struct RowOptions {
  /// --where; a row must meet each.
  std::vector<std::string> conditions;
  /// --run-column
  std::vector<std::string> run_columns;
  /// --reduce, each as HOW or OUTPUT=HOW.
  std::vector<std::string> reductions;
};

/// From the values of --delimiter, --decimal, --header-line and --encoding, each empty if not
/// given. Messages name these flags, so every command that reads a table must offer them.
TableOptions parse_table_flags(std::string_view delimiter, std::string_view decimal,
                               std::string_view header_line, std::string_view encoding);

/// Named columns of unquoted text cells, without empty rows and unnamed index columns.
class Table {
 public:
  /// `expected` names columns that the caller will look for, which helps to find the header.
  Table(std::string bytes, std::string source, const TableOptions& options = {},
        std::span<const std::string> expected = {});

  /// The file's name, for messages.
  const std::string& source() const { return source_; }
  const std::vector<std::string>& columns() const { return columns_; }
  std::size_t row_count() const { return lines_.size(); }
  /// Messages on what was assumed or omitted in reading.
  const std::vector<std::string>& notes() const { return notes_; }
  /// Adds a message, prefixed with source().
  void add_note(const std::string& message) { notes_.push_back(source_ + ": " + message); }
  /// Messages on what is assumed in reading `column` as numbers.
  std::vector<std::string> describe_assumptions(std::size_t column) const;
  void add_assumption_notes(std::size_t column) {
    for (const std::string& message : describe_assumptions(column)) add_note(message);
  }
  /// The unit in which the column's numbers are returned; empty if they have none.
  const std::string& get_unit(std::size_t column) const { return formats_[column].unit; }

  /// The column of that name or, failing that, the one that differs only in case or spacing.
  /// Throws InputError if there are several. A column that is named exactly as one of the expected
  /// ones matches no other name, since `s` and `S` may both be factors.
  std::optional<std::size_t> find_column(std::string_view name) const;
  /// As find_column, but throws InputError, suggesting the nearest name, if there is no match.
  std::size_t require_column(std::string_view name) const;

  std::string_view cell(std::size_t row, std::size_t column) const;
  /// Whether a cell is a number, with either decimal mark and in its column's unit. NA and NaN are
  /// not.
  bool is_number(std::size_t row, std::size_t column) const;
  /// NaN for a missing value, and nullopt for other text. Throws InputError if the number is
  /// ambiguous or its unit is incompatible with the column's.
  std::optional<double> read_number(std::size_t row, std::size_t column) const;
  /// For classifying columns: returns NaN unless the cell is a number, and never throws.
  double read_number_or_nan(std::size_t row, std::size_t column) const;

  struct DerivedColumn {
    std::string name;
    /// The column that supplies its number format and position.
    std::size_t source_column = 0;
    /// Computed cells have decimal points, whatever the format of `source_column`.
    bool is_computed = false;
  };
  using CellSource = std::function<std::string_view(std::size_t row, std::size_t column)>;
  /// A table with the same source and notes. Row i gets the line number of `rows[i]`.
  Table derive_table(std::span<const DerivedColumn> columns, std::span<const std::size_t> rows,
                     const CellSource& get_cell) const;
  /// Returns the lines of the erased rows. `predicate` sees the table as it was before the call.
  std::vector<std::size_t> erase_rows_if(const std::function<bool(std::size_t row)>& predicate);

  /// The line of the file on which a row starts.
  std::size_t line(std::size_t row) const { return lines_[row]; }
  /// The first line of the merged range of a sheet that contains the cell; otherwise line(row).
  std::size_t get_cell_line(std::size_t row, std::size_t column) const {
    return find_merge_start(file_columns_[column], line(row));
  }
  /// Throws InputError: "runs.csv: line 7, column 3 (rate): " and the message.
  [[noreturn]] void fail(std::size_t row, std::size_t column, std::string_view message) const;

 private:
  class Builder;
  struct NumberFormat {
    /// The decimal mark; zero if it is ambiguous.
    char mark = '.';
    /// A message, if `mark` was assumed.
    std::string assumption;
    /// The most frequent unit in the column.
    std::string unit;
    bool has_converted_units = false;
    bool has_incompatible_units = false;
    bool has_durations = false;
    bool has_booleans = false;
  };

  Table() = default;
  std::size_t find_merge_start(std::size_t file_column, std::size_t line) const;
  /// `delimiter` is zero for a single column.
  void infer_decimal_marks(char explicit_mark, char delimiter);
  void infer_units();
  std::optional<double> read_with_decimal_mark(std::size_t row, std::size_t column,
                                               std::string_view text) const;

  std::string source_;
  std::vector<std::string> expected_;
  std::size_t header_line_ = 0;
  std::vector<std::string> columns_;
  /// The 0-based index in the file of each column.
  std::vector<std::size_t> file_columns_;
  /// The concatenated cells in row-major order, and the start offset of each.
  std::string cells_;
  std::vector<std::uint32_t> cell_offsets_;
  std::vector<std::uint32_t> lines_;
  /// See RecordList.
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> merged_ranges_;
  std::vector<NumberFormat> formats_;
  bool has_explicit_decimal_mark_ = false;
  std::vector<std::string> notes_;
};

/// "line 5", or "lines 5, 9 and 13". A long list is truncated.
std::string format_line_numbers(std::span<const std::size_t> lines);
std::string format_summary_rows_note(std::span<const std::size_t> lines);

/// "-" is standard input.
Table read_table(const std::filesystem::path& file, const TableOptions& options = {},
                 std::span<const std::string> expected = {});

/// An unread table: a file, or text in memory.
struct TableSource {
  TableSource(std::filesystem::path name, TableOptions format = {})
      : name(std::move(name)), format(std::move(format)) {}

  Table read(std::span<const std::string> expected) const {
    return text ? Table(*text, name.string(), format, expected)
                : read_table(name, format, expected);
  }

  /// The path, or the name of `text` in messages.
  std::filesystem::path name;
  TableOptions format;
  std::optional<std::string> text;
  RowOptions rows;
};

}  // namespace sonde
