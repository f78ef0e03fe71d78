// Finds outputs among a simulator's other text. docs/simulators.md has the rules.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/text/documents.h"
#include "sonde/sim/text/line_filter.h"
#include "sonde/sim/text/parsed_value.h"
#include "sonde/sim/text/pattern_scanner.h"
#include "sonde/sim/text/plain_text.h"
#include "sonde/sim/text/unnamed_values.h"
#include "sonde/table/encoding.h"

namespace sonde::sim {

/// Reads one stream or file as it arrives, in chunks that may end anywhere. The pipeline is
/// decoder, line filter, line splitter, extractors, resolver.
class OutputReader {
 public:
  explicit OutputReader(std::span<const Field> fields);
  OutputReader(const OutputReader&) = delete;
  OutputReader& operator=(const OutputReader&) = delete;

  void feed(std::string_view chunk) { feed_text(decoder_.decode(chunk)); }
  /// Fields that were not found are absent. A field with `reduce` has its whole column.
  ParsedValues finish();
  /// After finish(), a hint for the first field that was not found.
  std::string describe_missing_field() const;
  /// After finish(); see RunResult::named.
  std::vector<NamedValue> get_extra_values() const;

 private:
  /// If every field has a pattern, only this much is searched for extra values.
  static constexpr std::size_t kMaxExtraValueBytes = 1 << 20;

  bool is_pattern_only() const { return fields_.empty() && byte_count_ > kMaxExtraValueBytes; }
  void feed_text(std::string_view text);
  void read_line(Line line);
  void read_overlong_part(std::string_view part);
  LineFilter::Demand get_demand() const;

  std::vector<PatternScanner> scanners_;
  /// The fields that have no pattern.
  std::vector<Field> fields_;
  /// The field that an unnamed series is for; null unless exactly one is a series.
  const Field* series_field_ = nullptr;
  bool has_column_field_;
  std::size_t byte_count_ = 0;
  StreamDecoder decoder_;
  Resolver resolver_;
  LineSplitter lines_;
  LineFilter filter_;
  ScaleFactorExpander scale_factor_;
  PlainTextExtractor plain_text_;
  JsonExtractor json_;
  XmlExtractor xml_;
  PositionalExtractor positional_;
  SeriesExtractor series_;

  /// For each field, the last overlong line that may hold its value.
  std::vector<std::size_t> overlong_lines_;
  std::size_t last_overlong_line_ = 0;
  std::string overlong_tail_;
  const Field* missing_field_ = nullptr;
};

/// Reads `text` in one call, ignoring the outputs' `file`.
RunResult read_outputs(std::string_view text, std::span<const OutputOptions> outputs);

}  // namespace sonde::sim
