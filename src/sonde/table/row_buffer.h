// A table held in memory, to be written later.
#pragma once

#include <deque>
#include <variant>

#include "sonde/table/row_writer.h"

namespace sonde {

class RowBuffer final : public RowWriter {
 public:
  RowBuffer& text(std::string_view cell) override;
  RowBuffer& number(double value) override;
  RowBuffer& integer(std::int64_t value) override;
  void end_row() override;

  void write_to(RowWriter& rows) const;

 private:
  /// The next `size` bytes of `texts_`, which keeps a cell to 16 bytes.
  struct Text {
    std::size_t size = 0;
  };
  struct RowEnd {};

  std::deque<std::variant<Text, double, std::int64_t, RowEnd>> cells_;
  std::string texts_;
};

}  // namespace sonde
