// Extracts a table from a stream's lines, as R, pandas, Julia, MATLAB or printf lays it out.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/text/resolver.h"

namespace sonde::sim {

/// The names above a line of numbers.
struct Header {
  std::string text;
  /// One for each number; empty if the words cannot be matched to the numbers.
  std::vector<std::string> columns;
  /// The layout shows that it is a header, and not just a line of words.
  bool is_certain = false;
};

class PrintedTable {
 public:
  explicit PrintedTable(Resolver& resolver) : resolver_(&resolver) {}

  /// `line` has no values, and may name the columns of the following lines.
  void open(const Line& line, const Scope& scope);
  void close() { header_ = {}, state_ = {}; }
  /// Returns true if `line` is a row of types or units below the header.
  bool skip_subheader(const Line& line);
  /// Returns the number of values in `line`, or 0 if it is not a row of this table.
  std::size_t read_row(const Line& line);
  /// Invalidates a series or a `reduce` if `line` is a row with too few or too many numbers.
  void reject_row(const Line& line);
  void mark_interrupted() { state_.is_interrupted = true; }

  const Header& header() const { return header_; }
  std::size_t count_fields() const { return state_.field_count; }
  bool has_only_fields() const { return state_.field_count > 0 && state_.has_only_fields; }
  /// Whether rows of fields may still come, after other lines.
  bool is_resumable() const;
  /// Whether the table holds a series or a `reduce`, and `line` continues its first column upwards.
  bool is_next_row(const Line& line) const;

 private:
  using Cells = std::vector<std::string_view>;
  struct State {
    Scope scope;
    std::size_t indent = 0;
    /// Zero for blanks.
    char delimiter = 0;
    std::size_t field_count = 0;
    bool has_only_fields = false;
    /// A column is a series or is reduced.
    bool has_column_field = false;
    std::size_t row_count = 0;
    /// The cells of a row, including any index.
    std::size_t row_width = 0;
    int subheader_count = 0;
    /// The tokens of the first subheader.
    std::vector<std::string> units;
    /// Only the last row counts, since the rows are time steps or hold nothing but fields.
    bool is_history = false;
    bool is_interrupted = false;
    bool has_numeric_key = false;
  };

  Cells infer_columns(std::string_view row, std::size_t indent);
  Cells split_row(std::string_view row, char delimiter, std::size_t column_count) const;
  std::string consume_row_label(Cells& cells, bool& is_name) const;
  void emit_row(Cells cells, const Line& line);

  Resolver* resolver_;
  Header header_;
  State state_;
  /// The first cell of the last row with a column field. It persists across repeated headers.
  std::optional<double> last_key_;
};

}  // namespace sonde::sim
