// The sheets of an .xlsx workbook, with cell values as a spreadsheet displays them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sonde/table/archive.h"
#include "sonde/table/records.h"

namespace sonde {

class Workbook {
 public:
  struct Sheet {
    std::string name;
    std::string part;
    bool is_hidden = false;
  };
  enum class Style { number, percent, date, time };

  /// There are no sheets if the archive is not a workbook.
  Workbook(ZipArchive& archive, std::string source);

  const std::vector<Sheet>& sheets() const { return sheets_; }
  RecordList read_sheet(const Sheet& sheet);

 private:
  struct Cell;

  std::string format_cell(const Cell& cell) const;
  void read_strings(std::string_view xml);
  void read_styles(std::string_view xml);

  ZipArchive& archive_;
  std::string source_;
  std::vector<Sheet> sheets_;
  std::vector<std::string> strings_;
  std::vector<Style> styles_;
  bool uses_1904_epoch_ = false;
  /// Set by libraries that write formulas without evaluating them, with 0 as a placeholder.
  bool needs_recalculation_ = false;
};

}  // namespace sonde
