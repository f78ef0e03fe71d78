#include "sonde/table/behavior_space.h"

#include "sonde/base/text.h"
#include "sonde/table/table.h"

namespace sonde {
namespace {

struct SpreadsheetRows {
  /// The rows of run numbers, of each variable and of step counts, in that order.
  std::vector<Record> settings;
  Record reporters;
  Record final_values;
};

SpreadsheetRows read_spreadsheet_rows(std::string_view text) {
  SpreadsheetRows rows;
  RecordReader reader(text, ',');
  for (Record record; reader.read_next(record) && record.error == RecordError::none;) {
    const std::string_view label = record[0];
    if (rows.settings.empty()) {
      if (label != "[run number]") continue;
      if (record.size() < 2 || !parse_number(record[1])) break;
      rows.settings.push_back(record);
    } else if (label == "[reporter]") {
      rows.reporters = record;
    } else if (label == "[final]") {
      rows.final_values = record;
    } else if (label == "[steps]" || label == "[total steps]") {
      rows.settings.push_back(record);
      if (rows.final_values.size() == 0 && reader.read_next(rows.reporters))
        reader.read_next(rows.final_values);
      return rows;
    } else if (!label.starts_with('[') && rows.settings.size() < kMaxTableColumns) {
      rows.settings.push_back(record);
    }
  }
  return {};
}

}  // namespace

std::optional<RecordList> read_behavior_space(std::string_view text, Record& header) {
  if (text.substr(0, 30).find("BehaviorSpace results") == std::string_view::npos) {
    return std::nullopt;
  }
  const SpreadsheetRows spreadsheet = read_spreadsheet_rows(text);
  if (spreadsheet.final_values.size() == 0) return std::nullopt;
  const Record& run_numbers = spreadsheet.settings.front();
  std::size_t width = 1;
  while (width + 1 < run_numbers.size() && run_numbers[width + 1] == run_numbers[1]) ++width;

  // Column 0 has the names of the settings, and each later group of columns has one run.
  const auto transpose = [&](std::size_t setting_column, const Record& outputs,
                             std::size_t output_column) {
    Record row{.line = outputs.line};
    for (const Record& setting : spreadsheet.settings) {
      const bool is_step_name = setting_column == 0 && &setting == &spreadsheet.settings.back();
      row.append_cell(row.size(), is_step_name ? "[step]" : setting[setting_column]);
    }
    for (std::size_t i = 0; i < width && i + 1 < spreadsheet.reporters.size(); ++i) {
      if (spreadsheet.reporters[i + 1] != "[step]")
        row.append_cell(row.size(), outputs[output_column + i]);
    }
    return row;
  };
  header = transpose(0, spreadsheet.reporters, 1);
  RecordList rows;
  for (std::size_t column = 1; column < run_numbers.count_used_cells(); column += width) {
    rows.records.push_back(transpose(column, spreadsheet.final_values, column));
  }
  return rows;
}

}  // namespace sonde
