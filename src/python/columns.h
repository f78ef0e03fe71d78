#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "sonde/table/row_writer.h"

namespace sonde::python {

struct Column {
  std::string name;
  /// One value per row; NaN where the cell is empty or holds text.
  std::vector<double> numbers;
  /// The distinct texts, each with its code, which counts from 1.
  std::map<std::string, std::int32_t, std::less<>> codes_by_text;
  /// For each row up to the last text cell, the code of its text, or 0.
  std::vector<std::int32_t> codes;
  bool all_integers = true;
};

/// Transposes a table's rows into columns for a data frame.
class ColumnCollector final : public RowWriter {
 public:
  explicit ColumnCollector(std::vector<Column>& columns) : columns_(columns) {}

  RowWriter& text(std::string_view cell) override;
  RowWriter& number(double value) override;
  RowWriter& integer(std::int64_t value) override;
  void end_row() override;

 private:
  std::vector<Column>& columns_;
  bool in_header_ = true;
  std::size_t column_index_ = 0;
};

}  // namespace sonde::python
