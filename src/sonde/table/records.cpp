#include "sonde/table/records.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/cancellation.h"
#include "sonde/base/error.h"
#include "sonde/table/cell.h"
#include "sonde/table/table.h"

namespace sonde {

std::string_view Record::operator[](std::size_t index) const {
  if (index >= size()) return {};
  const std::size_t start = index == 0 ? 0 : cell_ends[index - 1];
  return std::string_view(text).substr(start, cell_ends[index] - start);
}

std::size_t Record::count_used_cells() const {
  std::size_t count = size();
  while (count > 0 && trim_cell((*this)[count - 1]).empty()) --count;
  return count;
}

void Record::append_cell(std::size_t index, std::string_view cell) {
  cell_ends.resize(index, static_cast<std::uint32_t>(text.size()));
  for (const char c : trim_cell(cell)) text += c == '\n' || c == '\r' || c == '\0' ? ' ' : c;
  end_cell();
}

void Record::end_cell() {
  const std::size_t start = cell_ends.empty() ? 0 : cell_ends.back();
  const std::string_view cell = std::string_view(text).substr(start);
  if (cell.starts_with('\'') && looks_like_formula(cell)) text.erase(start, 1);
  cell_ends.push_back(static_cast<std::uint32_t>(text.size()));
  if (text.size() > kMaxTableRowBytes || size() > kMaxTableColumns) error = RecordError::too_large;
}

void RecordList::append(Record record, std::string_view source) {
  throw_if_cancelled();
  cell_count += record.size();
  byte_count += record.text.size();
  if (records.size() > kMaxTableRows || cell_count > kMaxTableCells ||
      byte_count > kMaxTableBytes) {
    throw InputError(fmt::format(
        "{}: line {}: the table exceeds the limit of {} rows, {} cells or {} MiB; split it", source,
        record.line, kMaxTableRows, kMaxTableCells, kMaxTableBytes >> 20));
  }
  if (record.count_used_cells() > 0) records.push_back(std::move(record));
}

void RecordReader::skip_to_line(std::size_t line) {
  for (; line_ < line && !remaining_.empty(); ++line_) {
    remaining_.remove_prefix(std::min(remaining_.find('\n'), remaining_.size() - 1) + 1);
  }
}

bool RecordReader::read_next(Record& record) {
  throw_if_cancelled();
  while (!remaining_.empty()) {
    if (remaining_[0] == '\n') {
      remaining_.remove_prefix(1);
      ++line_;
      continue;
    }
    read_record(record);
    if (record.count_used_cells() > 0 || record.error != RecordError::none) return true;
  }
  return false;
}

void RecordReader::read_record(Record& record) {
  record.line = line_;
  record.text.clear();
  record.cell_ends.clear();
  record.error = RecordError::none;
  skip_blanks();
  record.is_first_cell_quoted = remaining_.starts_with('"');
  while (true) {
    read_cell(record);
    if (record.error != RecordError::none || remaining_.empty() || remaining_[0] == '\n') break;
    remaining_.remove_prefix(1);
    skip_blanks();
    if (delimiter_ == ' ' && (remaining_.empty() || remaining_[0] == '\n')) break;
  }
  skip_to_line(line_ + 1);
}

void RecordReader::read_cell(Record& record) {
  if (remaining_.starts_with('"')) {
    record.error = read_quoted(record.text);
  } else {
    const std::string_view cell_start = remaining_;
    const auto length = [&] { return cell_start.size() - remaining_.size(); };
    while (!is_at_end_of_cell() && length() <= kMaxTableRowBytes) remaining_.remove_prefix(1);
    if (length() > kMaxTableRowBytes) record.error = RecordError::too_large;
    record.text += trim_cell(cell_start.substr(0, length()));
  }
  record.end_cell();
}

RecordError RecordReader::read_quoted(std::string& text) {
  // Find the closing quote first, so that an unmatched opening quote invalidates only its own line.
  std::size_t closing_quote = remaining_.find('"', 1);
  while (closing_quote != std::string_view::npos &&
         remaining_.substr(closing_quote + 1, 1) == "\"") {
    closing_quote = remaining_.find('"', closing_quote + 2);
  }
  if (closing_quote == std::string_view::npos) return RecordError::unclosed_quote;
  if (closing_quote > 2 * kMaxTableRowBytes) return RecordError::too_large;
  const std::string_view original = remaining_;
  remaining_.remove_prefix(closing_quote + 1);
  if (delimiter_ != ' ') skip_blanks();
  if (!is_at_end_of_cell()) {
    remaining_ = original;
    return RecordError::text_after_quote;
  }
  for (std::size_t i = 1; i < closing_quote; i += original[i] == '"' ? 2 : 1) {
    text += original[i];
    line_ += original[i] == '\n';
  }
  return RecordError::none;
}

void RecordReader::skip_blanks() {
  while (!remaining_.empty() &&
         (remaining_[0] == ' ' || (remaining_[0] == '\t' && delimiter_ != '\t'))) {
    remaining_.remove_prefix(1);
  }
}

bool RecordReader::is_at_end_of_cell() const {
  return remaining_.empty() || remaining_[0] == '\n' || remaining_[0] == delimiter_ ||
         (delimiter_ == ' ' && remaining_[0] == '\t');
}

}  // namespace sonde
