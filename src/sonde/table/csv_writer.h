// CSV that spreadsheets open safely and that Table reads back unchanged.
#pragma once

#include <iosfwd>

#include "sonde/table/row_writer.h"

namespace sonde {

class CsvWriter final : public RowWriter {
 public:
  explicit CsvWriter(std::ostream& out) : out_(out) {}

  /// Text that a spreadsheet would run as a formula gets a leading apostrophe, which Table drops.
  CsvWriter& text(std::string_view cell) override;
  /// Reads back exactly; NaN is an empty cell.
  CsvWriter& number(double value) override;
  CsvWriter& integer(std::int64_t value) override;
  void end_row() override;

 private:
  void start_cell();

  std::ostream& out_;
  std::string row_;
  bool has_cell_ = false;
};

}  // namespace sonde
