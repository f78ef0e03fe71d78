// Splits delimited text into records as in RFC 4180, but allows blanks around cells.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace sonde {

enum class RecordError { none, unclosed_quote, text_after_quote, too_large };

struct Record {
  std::size_t line = 0;
  /// The concatenated, unquoted cells, and the end offset of each.
  std::string text;
  std::vector<std::uint32_t> cell_ends;
  bool is_first_cell_quoted = true;
  /// A hidden or filtered row of a sheet.
  bool is_hidden = false;
  /// After an error the rest of the line is skipped; the error is in the last cell.
  RecordError error = RecordError::none;

  std::size_t size() const { return cell_ends.size(); }
  /// Empty if `index` is past the last cell.
  std::string_view operator[](std::size_t index) const;
  /// The number of cells up to the last that is not empty.
  std::size_t count_used_cells() const;
  /// Sets cell `index`, at least size(), to `cell`, trimmed and on one line.
  void append_cell(std::size_t index, std::string_view cell);
  /// Ends the cell that `text` has been extended by, and removes CsvWriter's formula escape.
  void end_cell();
};

/// The records of a format other than delimited text. They may omit trailing empty cells.
struct RecordList {
  /// Throws InputError, naming `source`, if the records exceed the limits of a table.
  void append(Record record, std::string_view source);

  std::vector<Record> records;
  std::size_t cell_count = 0;
  std::size_t byte_count = 0;
  /// The first line of each vertically merged range, by its column index and last line.
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> merged_ranges;
};

class RecordReader {
 public:
  /// Lines end in "\n". A delimiter of ' ' is any run of blanks.
  RecordReader(std::string_view text, char delimiter) : remaining_(text), delimiter_(delimiter) {}

  /// Advances to the start of the 1-based `line`.
  void skip_to_line(std::size_t line);
  /// Reads the next non-empty record; returns false at the end of the text.
  bool read_next(Record& record);

 private:
  void read_record(Record& record);
  void read_cell(Record& record);
  RecordError read_quoted(std::string& text);
  void skip_blanks();
  bool is_at_end_of_cell() const;

  std::string_view remaining_;
  char delimiter_;
  std::size_t line_ = 1;
};

}  // namespace sonde
