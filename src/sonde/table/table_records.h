// Detects the format of a table file, and opens it as a header and records.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/table/layout.h"

namespace sonde {

struct TableRecords {
  TableLayout layout;
  /// Delimited text, which is parsed as it is consumed; unused if there are `rows`.
  std::string text;
  /// The rows below the header, for every other format.
  std::optional<RecordList> rows;
  /// Sentences that follow the file's name.
  std::vector<std::string> notes;
};

TableRecords open_table_records(std::string bytes, const std::string& source,
                                const TableOptions& options, std::span<const std::string> expected);

}  // namespace sonde
