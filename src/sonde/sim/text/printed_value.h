// One value as a program prints it: 1.3, np.float64(1.3), [1] 1.3, True, 93.5%, $1,250.50, 0.42s.
// lex_quantity reads the number; this adds language syntax and checks the text that follows.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace sonde::sim {

/// A number as C or Fortran prints it: also "1.5D+03", "1.5-103", "nan" and "Infinity".
std::optional<double> parse_float(std::string_view token);
/// Whether `token` is a number, or the asterisks that Fortran prints on field overflow.
bool is_numeric_token(std::string_view token);
bool starts_with_two_numbers(std::string_view text);
bool is_unsigned_integer(std::string_view token);

/// `invalid` is in the position of a number but is missing or ambiguous: NA, 1,5 or 3 min 25 s.
enum class ValueType : std::uint8_t { number, list, invalid, text };

struct PrintedValue {
  ValueType type = ValueType::text;
  double number = 0;
  /// The items of a list; otherwise the value as written.
  std::string_view text;
  /// Bytes consumed, excluding a unit that a blank separates from the number.
  std::size_t length = 0;
  /// Why it is not a number, and the fix. Text that has one is not just a comment.
  std::string_view hint;
  std::string unit;
  /// A Boolean or a number with a unit, which on a line of its own may be a log message.
  bool is_decorated = false;

  bool is_scalar() const { return type == ValueType::number || type == ValueType::invalid; }
};

PrintedValue parse_leading_value(std::string_view text);
/// For text that must be one value and nothing else. The type is never `text`.
PrintedValue parse_whole_value(std::string_view text);

/// `line` without the "[1]" or "[1,]" that R prints before values.
std::string_view strip_r_index(std::string_view line);

}  // namespace sonde::sim
