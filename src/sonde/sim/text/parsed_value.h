// The fields that a run must report, their parsed values, and their conversion to a RunResult.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/options.h"
#include "sonde/sim/text/printed_value.h"
#include "sonde/space/run.h"

namespace sonde::sim {

/// A longer series fails its run, so that a runaway simulator cannot exhaust the memory.
inline constexpr std::size_t kMaxSeriesLength = 50'000'000;

/// The limit on RunResult::named.
inline constexpr std::size_t kMaxExtraValueCount = 200;

/// A named value to extract: an output, or its standard error or denominator.
struct Field {
  std::string name;
  bool series = false;
  std::string pattern;
  std::string file;
  /// The field that the pattern's group `se` holds, if it has one.
  std::string se;
  std::string from;
  Reduction reduce = Reduction::none;

  const std::string& printed_name() const { return from.empty() ? name : from; }
  bool is_column() const { return series || reduce != Reduction::none; }
};

/// Each output, followed by its `se` and `per` unless another field or its pattern supplies them.
std::vector<Field> make_fields(std::span<const OutputOptions> outputs);

/// Longer lines are dropped. The limit is higher if a field is a series.
std::size_t get_max_line_length(std::span<const Field> fields);

/// Where a value was read.
struct SourceLocation {
  /// 0 if it is not from one line.
  std::size_t line = 0;
  std::string text;
  /// Empty for standard output.
  std::string file;
};

struct ParsedValue {
  /// One value, unless it is a list.
  std::vector<double> values;
  /// The first item that is not a valid number; `hint` says how to fix it.
  std::optional<std::string> invalid_text;
  std::string hint;
  bool is_too_long = false;
  SourceLocation source;
  /// If not empty, the candidates and how to select one. It fails the run.
  std::string ambiguity;
  /// The unit of the first value, to which the others are converted.
  std::string unit;

  /// Parses a value or a list in any supported syntax.
  static ParsedValue parse(std::string_view text);

  void add(double value);
  /// Adds the items of `text`, which whitespace, commas or semicolons separate.
  void add_items(std::string_view text);
  /// Adds a number, or each number of a list.
  void add_value(const PrintedValue& value);
};

using ParsedValues = std::map<std::string, ParsedValue, std::less<>>;

/// The values extracted from one file or stream.
struct ExtractionResult {
  ParsedValues parsed_values;
  /// See RunResult::named.
  std::vector<NamedValue> extra_values;
  /// Set if the run has failed. Otherwise `detail` is a hint for a missing field.
  std::string cause;
  std::string detail;
};

RunResult make_failed_result(std::string cause, std::string detail = {});

/// Validates the values and summarises each series. `missing_hint` is the detail for a missing
/// field.
RunResult make_run_result(std::span<const OutputOptions> outputs, const ParsedValues& parsed_values,
                          std::string_view missing_hint);
RunResult make_run_result(std::span<const OutputOptions> outputs, ExtractionResult extracted);

/// For a simulator that returns values by name: looks each field up by its `from`, then by its
/// name.
ExtractionResult select_fields(std::span<const Field> fields, ParsedValues reported);
RunResult make_run_result_by_name(std::span<const OutputOptions> outputs, ParsedValues reported,
                                  std::string_view missing_hint);

}  // namespace sonde::sim
