#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

/// The syntax error in `pattern`; empty if there is none.
std::string find_pattern_error(const std::string& pattern);

/// Finds a field in a stream by its pattern: the last match, or for a series every match. It
/// searches a sliding window, so a match may span lines while memory stays bounded.
class PatternScanner {
 public:
  explicit PatternScanner(Field field);

  void feed(std::string_view chunk);
  /// The field and its `se`, as far as they were matched.
  ParsedValues finish();

 private:
  struct Expression;

  /// Processes the matches that start before `end`, and drops the text before it.
  void scan(std::size_t end);
  SourceLocation locate_offset(std::size_t offset) const;

  Field field_;
  std::shared_ptr<const Expression> expression_;
  std::string window_;
  /// Where the search resumes. The byte before it is kept so that `^` and `\b` still work.
  std::size_t search_offset_ = 0;
  std::size_t dropped_line_count_ = 0;
  ParsedValues matches_;
};

}  // namespace sonde::sim
