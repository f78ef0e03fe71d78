#include "python/columns.h"

#include "sonde/base/cancellation.h"
#include "sonde/base/numbers.h"

namespace sonde::python {

RowWriter& ColumnCollector::text(std::string_view cell) {
  if (in_header_) {
    columns_.push_back({.name = std::string(cell)});
    return *this;
  }
  Column& column = columns_.at(column_index_);
  if (cell.empty()) return number(kNaN);
  auto entry = column.codes_by_text.find(cell);
  if (entry == column.codes_by_text.end()) {
    entry = column.codes_by_text
                .emplace(cell, static_cast<std::int32_t>(column.codes_by_text.size() + 1))
                .first;
  }
  column.codes.resize(column.numbers.size());
  column.codes.push_back(entry->second);
  return number(kNaN);
}

RowWriter& ColumnCollector::number(double value) {
  Column& column = columns_.at(column_index_++);
  column.numbers.push_back(value);
  column.all_integers = false;
  return *this;
}

// Ids, counts and seeds are all below 2^53.
RowWriter& ColumnCollector::integer(std::int64_t value) {
  columns_.at(column_index_++).numbers.push_back(static_cast<double>(value));
  return *this;
}

void ColumnCollector::end_row() {
  throw_if_cancelled();
  in_header_ = false;
  column_index_ = 0;
}

}  // namespace sonde::python
