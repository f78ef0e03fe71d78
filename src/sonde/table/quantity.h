// The lexer for numbers in table cells and simulator output: 1.250,5, 90.1%, $1,225.03, 12 min.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace sonde {

enum class Ambiguity : std::uint8_t {
  none,
  /// The value depends on the decimal mark: 1,250 or 1.250.
  decimal_mark,
  /// It may be two numbers: 12 345.
  blank_separator,
  /// The attached suffix may be a multiplier or part of a label: 1.2k, 3m, 2D.
  suffix
};

struct Quantity {
  /// The value if the decimal mark is a point, and if it is a comma; nullopt if it is malformed.
  std::optional<double> point_value;
  std::optional<double> comma_value;
  /// The mantissa as written, without its sign.
  std::string_view digits;
  /// Any currency, then the word after the number, which need not be a known unit.
  std::string unit;
  bool is_currency = false;
  /// The last of the enumerators that applies.
  Ambiguity ambiguity = Ambiguity::none;
  /// Bytes consumed without and with a unit that a blank separates from the number.
  std::size_t attached_length = 0;
  std::size_t length = 0;

  std::optional<double> get_value(char decimal_mark) const {
    return decimal_mark == ',' ? comma_value : point_value;
  }
};

/// The quantity that `text` starts with.
std::optional<Quantity> lex_quantity(std::string_view text);

/// A whole cell as a quantity, with or without a unit; nullopt for 2D or 3 min 25 s.
std::optional<Quantity> parse_quantity(std::string_view cell);

/// A whole cell as a number without a unit. `decimal_mark` is '.' or ','.
std::optional<double> read_decimal(std::string_view cell, char decimal_mark);

/// The seconds in 1:02:03.5, or in "2 days 01:02:03" as pandas and Python write it.
std::optional<double> parse_duration(std::string_view cell);

}  // namespace sonde
