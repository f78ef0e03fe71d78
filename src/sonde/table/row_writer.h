// The interface for writing a table cell by cell. The first row is the header.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace sonde {

class RowWriter {
 public:
  virtual ~RowWriter() = default;

  virtual RowWriter& text(std::string_view cell) = 0;
  /// NaN is an empty cell.
  virtual RowWriter& number(double value) = 0;
  virtual RowWriter& integer(std::int64_t value) = 0;
  virtual void end_row() = 0;

  /// A whole row of text, such as the header.
  void row(std::span<const std::string> cells) {
    for (const std::string& cell : cells) text(cell);
    end_row();
  }
};

}  // namespace sonde
