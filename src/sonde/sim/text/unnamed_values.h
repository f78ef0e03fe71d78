// Extracts values that have no name: a line with one for each field, or a series.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "sonde/sim/text/printed_table.h"

namespace sonde::sim {

/// The last line with exactly one value for each field.
class PositionalExtractor {
 public:
  explicit PositionalExtractor(std::span<const Field> fields) : fields_(fields) {}

  /// `header` has the names above `line`, and may be null.
  void read_line(const Line& line, const Header* header);
  void finish(Resolver& resolver) const;

 private:
  bool conflicts_with_header() const;

  std::span<const Field> fields_;
  std::string values_;
  SourceLocation source_;
  Header header_;
  bool is_plain_ = false;
  /// Another line that may be the result.
  SourceLocation alternative_;
  /// A vector that Julia prints with one element a line.
  std::string vector_elements_;
  double remaining_element_count_ = 0;
};

/// All the lines that hold one number, or the longest list.
class SeriesExtractor {
 public:
  /// Returns false if `line` is not part of a series.
  bool read_line(std::string_view line);
  std::optional<ParsedValue> finish();

 private:
  void keep_if_longest(ParsedValue&& series);

  ParsedValue longest_;
  ParsedValue numbers_;
  /// Separate from `numbers_`, among which a line such as "100%" is a log message.
  ParsedValue quantities_;
  std::optional<ParsedValue> open_list_;
  /// An R vector ends only where the next one starts.
  ParsedValue r_vector_;
};

/// Applies the scale factor that MATLAB prints above a vector, as in "1.0e+03 *".
class ScaleFactorExpander {
 public:
  /// Returns the scaled line, valid until the next call; empty for the factor's own line.
  std::string_view expand(std::string_view line);

 private:
  std::string exponent_;
  std::string line_;
};

}  // namespace sonde::sim
