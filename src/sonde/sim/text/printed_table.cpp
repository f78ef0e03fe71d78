#include "sonde/sim/text/printed_table.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/text/tokens.h"
#include "sonde/table/units.h"

namespace sonde::sim {
namespace {

using TableCells = std::vector<std::string_view>;

constexpr std::size_t kMaxTableWidth = 32 << 10;
constexpr int kMaxSubheaderCount = 2;

TableCells split_at_delimiter(std::string_view line, char delimiter) {
  if (delimiter == '|') line = strip(trim(line), "|");
  TableCells cells;
  bool is_quoted = false;
  for (std::size_t start = 0, i = 0; i <= line.size(); ++i) {
    if (i < line.size() && line[i] == '"') is_quoted = !is_quoted;
    if (i < line.size() && (is_quoted || line[i] != delimiter)) continue;
    cells.push_back(strip(line.substr(start, i - start), " \t\""));
    start = i + 1;
  }
  return cells;
}

// Splits at `min_gap` blanks or more. In a header, "(min)" stays with the name before it.
TableCells split_at_blanks(std::string_view line, std::size_t min_gap, bool is_header = false) {
  constexpr std::string_view kBlanks = " \t|";
  TableCells cells;
  std::size_t end = 0;
  for (std::size_t start = line.find_first_not_of(kBlanks); start != std::string_view::npos;
       start = line.find_first_not_of(kBlanks, end)) {
    const bool is_qualifier = is_header && match_prefix(line.substr(start), "( [ [,") == 1;
    const bool continues_cell =
        !cells.empty() && start == end + 1 && line[end] == ' ' && (min_gap > 1 || is_qualifier);
    end = std::min(line.find_first_of(kBlanks, start), line.size());
    const char* const first = continues_cell ? cells.back().data() : line.data() + start;
    (continues_cell ? cells.back() : cells.emplace_back()) = {first, line.data() + end};
  }
  return cells;
}

std::size_t get_right_edge(std::string_view cell, std::string_view line, std::size_t indent) {
  return indent + (cell.end() - line.begin());
}

// Splits `header` at the right edges of the cells of `row`; empty unless each edge ends a word.
TableCells split_right_aligned(std::string_view header, std::size_t header_indent,
                               std::string_view row, std::size_t row_indent) {
  TableCells names;
  std::size_t start = 0;
  for (const std::string_view cell : split_at_blanks(row, 1)) {
    const std::size_t edge = get_right_edge(cell, row, row_indent);
    if (edge <= header_indent) continue;
    const std::size_t end = edge - header_indent;
    if (end > header.size() || header[end - 1] == ' ' ||
        (end < header.size() && header[end] != ' '))
      return {};
    names.push_back(trim(header.substr(start, end - start)));
    start = end;
  }
  return start == header.size() ? names : TableCells();
}

bool is_value_cell(std::string_view cell) {
  return parse_float(cell) || parse_leading_value(cell).is_scalar();
}

std::string_view strip_index(std::string_view cell) { return strip(cell, "[,]:"); }

std::optional<double> parse_row_key(std::string_view row) {
  return parse_float(strip(consume_token(row), "\""));
}

}  // namespace

bool PrintedTable::is_resumable() const {
  if (state_.row_count == 0)
    return state_.field_count > 1 ||
           (state_.has_column_field && contains_any(header_.text, " \t,;|"));
  return (state_.is_history || state_.has_column_field) && header_.columns.size() > 1 &&
         state_.field_count > 0;
}

bool PrintedTable::is_next_row(const Line& line) const {
  return state_.has_column_field && state_.row_count > 0 && last_key_ &&
         parse_row_key(line.text) > last_key_;
}

bool PrintedTable::skip_subheader(const Line& line) {
  const auto is_field = [&](auto token) { return resolver_->is_requested(strip(token, "|")); };
  const TableCells tokens = split_tokens(line.text.substr(0, kMaxTableWidth));
  if (state_.row_count > 0 || state_.field_count == 0 || line.follows_blank ||
      !contains_any(header_.text, " \t,;|") || std::ranges::any_of(tokens, is_field) ||
      state_.subheader_count++ >= kMaxSubheaderCount) {
    return false;
  }
  if (state_.subheader_count == 1) state_.units.assign(tokens.begin(), tokens.end());
  return true;
}

void PrintedTable::open(const Line& line, const Scope& scope) {
  const std::size_t start = std::min(line.text.find_first_not_of("#% "), line.text.size());
  const std::string_view text =
      line.text.substr(start, line.text.size() - start - (line.text.ends_with(':') ? 1 : 0));
  const bool is_aligned = contains_any(text, "|\t") || text.find("  ") != std::string_view::npos;
  const bool is_r_matrix = text.starts_with("[,");
  if (text.size() > kMaxTableWidth || is_r_matrix ||
      (!is_aligned && (contains_word(text, kProseWords) || text.ends_with("..")))) {
    return;
  }
  header_ = {.text = std::string(text), .is_certain = line.text.starts_with('#')};
  state_ = {.scope = scope, .indent = line.indent + start};
  const TableCells tokens = split_tokens(text);
  const std::size_t delimiter_index = text.find_first_of("|\t;,");
  state_.delimiter = delimiter_index != std::string_view::npos ? text[delimiter_index] : '\0';
  // A name may have several words.
  for (const TableCells& names :
       {tokens, split_at_blanks(text, 2), split_at_delimiter(text, state_.delimiter)}) {
    std::size_t field_count = 0;
    for (const std::string_view name : names) {
      field_count += resolver_->is_requested(strip(name, "|")) ? 1 : 0;
      state_.has_column_field |= resolver_->is_requested(strip(name, "|"), Resolver::Match::column);
    }
    state_.field_count = std::max(state_.field_count, field_count);
  }
  state_.has_only_fields = state_.field_count == tokens.size();
}

// The header's words may be parts of one name or the names of two columns, and a row may start with
// an index. Tries each way to split both, and returns the row's cells under the best.
PrintedTable::Cells PrintedTable::infer_columns(std::string_view row, std::size_t indent) {
  enum class Fit { none, indexed, equal_count, aligned, delimited };
  const std::string_view text = header_.text;
  Cells best_names;
  Cells best_cells;
  Fit best_fit = Fit::none;
  const auto consider = [&](const Cells& names, const Cells& cells, char delimiter) {
    const std::size_t index_count = cells.size() - names.size();
    if (names.empty() || index_count > 1) return;
    if (index_count == 1 && parse_float(cells[0]) && !is_among(cells[0], "0 1") &&
        get_right_edge(cells[0], row, indent) > state_.indent) {
      return;
    }
    if ((delimiter == '\0' || delimiter == '|') &&
        std::ranges::any_of(cells, starts_with_two_numbers))
      return;
    bool is_aligned = delimiter == '\0';
    for (std::size_t i = 0; is_aligned && i < names.size(); ++i) {
      is_aligned = get_right_edge(names[i], text, state_.indent) ==
                   get_right_edge(cells[i + index_count], row, indent);
    }
    const Fit fit = delimiter != '\0'  ? Fit::delimited
                    : is_aligned       ? Fit::aligned
                    : index_count == 0 ? Fit::equal_count
                                       : Fit::indexed;
    if (fit <= best_fit) return;
    std::tie(best_fit, best_names, best_cells, state_.delimiter) =
        std::tie(fit, names, cells, delimiter);
  };
  const char delimiter = state_.delimiter;
  const Cells delimited = delimiter != '\0' ? split_at_delimiter(text, delimiter) : Cells();
  if (delimiter != '\0')
    consider(delimited, split_row(row, delimiter, delimited.size()), delimiter);
  for (const Cells& names : {delimited, split_at_blanks(text, 2), split_at_blanks(text, 1, true),
                             split_right_aligned(text, state_.indent, row, indent)}) {
    for (const std::size_t min_gap : {2, 1}) consider(names, split_at_blanks(row, min_gap), '\0');
  }
  if (best_fit == Fit::none)
    consider(split_at_blanks(text, 1, true), split_at_delimiter(row, ','), ',');
  header_.columns.assign(best_names.begin(), best_names.end());
  if (best_fit != Fit::none)
    header_.is_certain = (header_.is_certain || best_fit >= Fit::aligned) && best_names.size() > 1;
  const auto is_counter = [](std::string_view name) {
    return is_among(normalize_name(name.substr(0, name.find_first_of("(["))), kProgressWords);
  };
  const auto is_field = [&](auto name) {
    return resolver_->is_requested(name, Resolver::Match::whole_name);
  };
  state_.is_history =
      std::ranges::any_of(best_names, is_counter) ||
      (best_names.size() == best_cells.size() && std::ranges::all_of(best_names, is_field));
  return best_cells;
}

// Returns no cells unless there are `column_count`, or one more for an index.
PrintedTable::Cells PrintedTable::split_row(std::string_view row, char delimiter,
                                            std::size_t column_count) const {
  Cells cells = delimiter != '\0' ? split_at_delimiter(row, delimiter) : split_at_blanks(row, 1);
  // A sparse column's writer may omit trailing empty cells, and trailing tabs are trimmed.
  if (state_.has_column_field && delimiter != '\0' && cells.size() < column_count &&
      (cells.size() > 1 || parse_float(cells[0])))
    cells.resize(column_count);
  if (cells.size() - column_count > 1 && delimiter == '\0') cells = split_at_blanks(row, 2);
  return cells.size() - column_count <= 1 ? cells : Cells();
}

std::size_t PrintedTable::read_row(const Line& line) {
  const std::string_view row = line.text;
  if (header_.text.empty() || row.size() > kMaxTableWidth || contains_any(row, "=")) return 0;
  const char header_delimiter = state_.delimiter;
  Cells cells = state_.row_count == 0 ? infer_columns(row, line.indent)
                                      : split_row(row, state_.delimiter, header_.columns.size());
  const auto is_key = [](std::string_view cell) {
    return cell.ends_with(':') && !is_unsigned_integer(strip_index(cell));
  };
  const auto value_count = std::ranges::count_if(cells, is_value_cell);
  const bool has_new_index = state_.row_count > 0 && cells.size() != state_.row_width &&
                             !cells.empty() && is_value_cell(cells[0]);
  // A sentence may have as many words as the header, but has few numbers.
  const bool is_sentence = state_.delimiter == '\0' && row.find("  ") == std::string::npos &&
                           2 * value_count <= std::ssize(cells);
  if (value_count == 0 || is_sentence || has_new_index || std::ranges::any_of(cells, is_key)) {
    if (state_.row_count == 0) header_.columns.clear();
    state_.delimiter = header_delimiter;
    return 0;
  }
  ++state_.row_count;
  state_.row_width = cells.size();
  emit_row(std::move(cells), line);
  return value_count;
}

void PrintedTable::reject_row(const Line& line) {
  if (!state_.has_column_field || line.follows_blank ||
      !(starts_with_two_numbers(line.text) || is_next_row(line)))
    return;
  const PrintedValue value{ValueType::invalid, 0, line.text, 0,
                           "the row does not have one value for each column"};
  for (const std::string& column : header_.columns)
    resolver_->add_cell(state_.scope, column, value, line, false);
}

// Removes any index from `cells`. Sets `is_name` if the label is text, and so may name a field.
std::string PrintedTable::consume_row_label(Cells& cells, bool& is_name) const {
  const bool has_index = cells.size() > header_.columns.size();
  const std::string_view index = strip_index(cells[0]);
  if (has_index) cells.erase(cells.begin());
  // A report may indent its rows with empty cells.
  std::size_t first = 0;
  while (first + 1 < cells.size() && cells[first].empty() && header_.columns[first].empty())
    ++first;
  const std::string& column = header_.columns[first];
  // An invalid value of a field is not the name of its row.
  const bool is_field = resolver_->is_requested(column);
  const bool is_text = !is_field && !cells[first].empty() && !is_value_cell(cells[first]);
  const auto is_timestamp = [&](std::string_view cell) {
    return state_.is_history && count_leading_digits(cell) > 0;
  };
  is_name = true;
  if (has_index && !parse_float(index) && !is_timestamp(index)) return std::string(index);
  if (is_text && !is_timestamp(cells[first])) return std::string(cells[first]);
  is_name = false;
  if (contains_word(column, kEntityWords) && !is_field)
    return column + ' ' + std::string(cells[first]);
  if (state_.is_history || (state_.row_count == 1 && !has_index)) return {};
  return has_index ? std::string(index) : "row " + std::to_string(state_.row_count);
}

void PrintedTable::emit_row(Cells cells, const Line& line) {
  if (state_.row_count == 1) state_.has_numeric_key = is_value_cell(cells[0]);
  bool is_name = false;
  const std::string label = consume_row_label(cells, is_name);
  // A footer is not part of a column.
  const bool is_column_row =
      state_.has_column_field && !(is_name && (state_.has_numeric_key || is_summary_label(label)));
  // After a repeated header or a message, the table continues only if its first column does.
  const std::optional<double> key = is_column_row ? parse_row_key(line.text) : last_key_;
  const bool starts_table =
      is_column_row && (std::exchange(state_.is_interrupted, false) || state_.row_count == 1) &&
      !(last_key_ && key > last_key_);
  last_key_ = key;

  Scope row_scope = state_.scope;
  if (!label.empty()) row_scope.push(label);
  row_scope.is_progress |= state_.is_history && state_.row_count > 1;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const std::string& column = header_.columns[i];
    if ((is_name && cells[i] == label) || (column.empty() && cells[i].empty())) continue;
    PrintedValue value = parse_whole_value(cells[i]);
    const std::string_view unit =
        state_.units.size() == cells.size() ? strip(state_.units[i], "[()]") : "";
    if (value.unit.empty() && is_unit(unit)) value.unit = unit;
    if (is_column_row && resolver_->is_requested(column, Resolver::Match::column)) {
      resolver_->add_cell(state_.scope, column, cells[i].empty() ? PrintedValue() : value, line,
                          starts_table);
    }
    resolver_->add(row_scope, column, value, line);
    if (!is_name || (!cells[i].empty() && !is_value_cell(cells[i]))) continue;
    // The row may name the field, and the column a statistic or a unit.
    Scope column_scope = state_.scope;
    column_scope.push(column);
    const auto unit_column = std::ranges::find_if(header_.columns, is_unit_key);
    if (value.unit.empty()) {
      value.unit = unit_column != header_.columns.end()
                       ? cells[unit_column - header_.columns.begin()]
                       : split_qualifier(column).unit;
    }
    resolver_->add(column_scope, label, value, line);
  }
}

}  // namespace sonde::sim
