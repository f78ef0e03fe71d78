#include "sonde/table/row_buffer.h"

namespace sonde {

RowBuffer& RowBuffer::text(std::string_view cell) {
  cells_.emplace_back(Text{cell.size()});
  texts_ += cell;
  return *this;
}

RowBuffer& RowBuffer::number(double value) {
  cells_.emplace_back(value);
  return *this;
}

RowBuffer& RowBuffer::integer(std::int64_t value) {
  cells_.emplace_back(value);
  return *this;
}

void RowBuffer::end_row() { cells_.emplace_back(RowEnd()); }

void RowBuffer::write_to(RowWriter& rows) const {
  std::string_view texts = texts_;
  for (const auto& cell : cells_) {
    if (const auto* text_cell = std::get_if<Text>(&cell)) {
      rows.text(texts.substr(0, text_cell->size));
      texts.remove_prefix(text_cell->size);
    } else if (const auto* real = std::get_if<double>(&cell)) {
      rows.number(*real);
    } else if (const auto* integer_cell = std::get_if<std::int64_t>(&cell)) {
      rows.integer(*integer_cell);
    } else {
      rows.end_row();
    }
  }
}

}  // namespace sonde
