#include "sonde/table/csv_writer.h"

#include <cmath>
#include <ostream>

#include "sonde/base/text.h"
#include "sonde/table/cell.h"

namespace sonde {

CsvWriter& CsvWriter::text(std::string_view cell) {
  start_cell();
  const bool is_negative_number =
      cell.starts_with('-') && std::isfinite(parse_number(cell).value_or(NAN));
  const bool is_escaped = looks_like_formula(cell) && !is_negative_number;
  // A spreadsheet may split at a semicolon or tab, and evaluate the remainder as a formula.
  const bool is_quoted = cell.find_first_of(",;\t\"\r\n") != std::string_view::npos ||
                         trim_cell(cell).size() != cell.size();
  if (is_quoted) row_ += '"';
  if (is_escaped) row_ += '\'';
  for (const char c : cell) row_.append(c == '"' ? 2 : 1, c);
  if (is_quoted) row_ += '"';
  return *this;
}

CsvWriter& CsvWriter::number(double value) {
  start_cell();
  if (!std::isnan(value)) row_ += format_number(value);
  return *this;
}

CsvWriter& CsvWriter::integer(std::int64_t value) {
  start_cell();
  row_ += std::to_string(value);
  return *this;
}

void CsvWriter::end_row() {
  row_ += '\n';
  out_ << row_;
  row_.clear();
  has_cell_ = false;
}

void CsvWriter::start_cell() {
  if (has_cell_) row_ += ',';
  has_cell_ = true;
}

}  // namespace sonde
