// Finds a table's delimiter and header from its first lines.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "sonde/table/records.h"
#include "sonde/table/table.h"

namespace sonde {

struct TableLayout {
  char delimiter = ',';
  /// `header.line` is 0 if the text is empty.
  Record header;
  /// Whether each row starts with a name that has no header cell, as R's write.table writes it.
  bool has_row_names = false;
  /// Whether a non-empty line precedes the header.
  bool has_title = false;
  /// How many of the expected columns the header has.
  std::size_t match_count = 0;
  /// Whether each sampled row is as wide as the header.
  bool is_rectangular = false;

  /// Higher for the more plausible of two layouts of one file.
  auto get_rank() const {
    return std::tuple(match_count, header.count_used_cells() > 1, is_rectangular);
  }
};

TableLayout detect_layout(std::string_view text, const TableOptions& options,
                          std::span<const std::string> expected);
/// Finds the header among records that are already split into cells.
TableLayout detect_layout(std::span<const Record> records, const TableOptions& options,
                          std::span<const std::string> expected);

/// The names in a header, trimmed, and without the # that NumPy puts in front.
std::vector<std::string> get_header_names(const Record& header);

}  // namespace sonde
