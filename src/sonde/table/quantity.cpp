#include "sonde/table/quantity.h"

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/table/cell.h"
#include "sonde/table/units.h"

namespace sonde {
namespace {

constexpr std::string_view kGroupSeparators = "' _ ’ \u00A0 \u2009 \u202F";
constexpr std::size_t kMaxUnitLength = 20;

bool consume(std::string_view& text, std::string_view prefixes) {
  const std::size_t length = match_prefix(text, prefixes);
  text.remove_prefix(length);
  return length > 0;
}

std::string_view skip_blanks(std::string_view text) {
  do {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  } while (consume(text, "\u00A0 \u2009 \u202F"));
  return text;
}

// Returns true for a minus sign.
bool consume_sign(std::string_view& text) { return !consume(text, "+") && consume(text, "- −"); }

// Digits, and separators that are followed by a digit.
std::string_view consume_mantissa(std::string_view& text) {
  std::size_t end = count_leading_digits(text);
  // A blank can only separate groups of three in the integer part.
  bool allows_blank = end > 0 && end <= 3 && text[0] != '0';
  while (end < text.size()) {
    const bool is_blank = text[end] == ' ';
    const bool is_mark = text[end] == '.' || (text[end] == ',' && end > 0);
    const std::size_t width = is_blank || is_mark ? 1
                              : end > 0           ? match_prefix(text.substr(end), kGroupSeparators)
                                                  : 0;
    const std::size_t digit_count = count_leading_digits(text.substr(end + width));
    if (width == 0 || digit_count == 0 || (is_blank && (!allows_blank || digit_count != 3))) break;
    allows_blank &= is_blank;
    end += width + digit_count;
  }
  if (end > 0 && end == count_leading_digits(text) && text.substr(end).starts_with('.')) ++end;
  const std::string_view mantissa = text.substr(0, end);
  text.remove_prefix(end);
  return mantissa;
}

// Accepts "e-3", " × 10^-3", and Fortran's or Julia's letters, but not in a label such as 1d5.
std::string consume_exponent(std::string_view& text, bool has_point) {
  std::string_view rest = skip_blanks(text);
  if (consume(rest, "× x * ·")) {
    rest = skip_blanks(rest);
    if (!consume(rest, "10^ 10**")) return {};
  } else {
    rest = text;
    const bool is_standard = consume(rest, "e E");
    if (!is_standard && !(consume(rest, "d D f") && (has_point || match_prefix(rest, "+ -") > 0))) {
      return {};
    }
  }
  const char* const prefix = consume_sign(rest) ? "e-" : "e";
  const std::size_t digit_count = count_leading_digits(rest);
  if (digit_count == 0) return {};
  text = rest.substr(digit_count);
  return std::string(prefix).append(rest.substr(0, digit_count));
}

// Returns nullopt unless the integer part is ungrouped, or in groups of three with one separator.
std::optional<double> evaluate_mantissa(std::string_view mantissa, char decimal_mark,
                                        std::string_view exponent) {
  const std::size_t mark_index = std::min(mantissa.find(decimal_mark), mantissa.size());
  std::string_view groups = mantissa.substr(0, mark_index);
  std::string plain(groups.substr(0, count_leading_digits(groups)));
  groups.remove_prefix(plain.size());
  if (!groups.empty() && (plain.empty() || plain.size() > 3 || plain[0] == '0')) return {};
  const std::string_view separator = groups.substr(0, groups.find_first_of("0123456789"));
  for (; !groups.empty(); groups.remove_prefix(separator.size() + 3)) {
    if (!groups.starts_with(separator) ||
        count_leading_digits(groups.substr(separator.size())) != 3) {
      return {};
    }
    plain += groups.substr(separator.size(), 3);
  }
  if (mark_index < mantissa.size()) plain.append(".").append(mantissa.substr(mark_index + 1));
  return parse_number(plain.append(exponent));
}

// The length of a word such as min, km/h, m^2, s^-1 or °C at the start of `text`, or 0.
std::size_t match_unit_word(std::string_view text) {
  std::size_t end = 0;
  for (; end < text.size() && end <= kMaxUnitLength; ++end) {
    const std::string_view rest = text.substr(end);
    if (match_prefix(rest, "± × – \u00A0 \u2009 \u202F") > 0) break;
    if ((is_letter(rest[0]) && rest[0] != '_') || match_prefix(rest, "% $") > 0) continue;
    const bool has_operand = rest.size() > 1 && (is_letter(rest[1]) || rest[1] == '$');
    if (has_operand && (rest[0] == '/' || (end > 0 && match_prefix(rest, "* .") > 0))) continue;
    const bool is_power =
        end > 0 && (rest[0] == '^' || (text[end - 1] == '^' && rest[0] == '-') ||
                    (is_digit(rest[0]) && match_prefix(text.substr(end - 1), "^ - m2 m3 s2") > 0));
    if (!is_power) break;
  }
  return end <= kMaxUnitLength ? end : 0;
}

// East Asian keyboards type digits and signs in full width: U+FF01 onwards maps to '!' onwards.
constexpr std::string_view kFullWidthLead = "\xEF\xBC";

std::string convert_full_width(std::string_view text) {
  std::string ascii;
  for (; !text.empty(); text.remove_prefix(1)) {
    const bool is_wide = text.size() > 2 && consume(text, kFullWidthLead);
    ascii += is_wide ? static_cast<char>((text[0] & 0x3F) + ' ') : text[0];
  }
  return ascii;
}

}  // namespace

std::optional<Quantity> lex_quantity(std::string_view text) {
  Quantity quantity;
  std::string_view rest = text;
  // Accounting format puts a negative amount in parentheses.
  bool is_parenthesized = consume(rest, "(");
  bool is_negative = consume_sign(rest);
  if (const std::size_t length = match_currency(skip_blanks(rest))) {
    quantity.unit = skip_blanks(rest).substr(0, length);
    rest = skip_blanks(skip_blanks(rest).substr(length));
    is_parenthesized = is_parenthesized || consume(rest, "(");
    is_negative = is_negative || consume_sign(rest);
  }
  quantity.digits = consume_mantissa(rest);
  if (quantity.digits.empty()) return std::nullopt;
  const std::string exponent =
      consume_exponent(rest, quantity.digits.find_first_of(".,") != std::string_view::npos);
  quantity.point_value = evaluate_mantissa(quantity.digits, '.', exponent);
  quantity.comma_value = evaluate_mantissa(quantity.digits, ',', exponent);
  if (quantity.point_value && quantity.comma_value &&
      quantity.point_value != quantity.comma_value) {
    quantity.ambiguity = Ambiguity::decimal_mark;
  }
  if (quantity.digits.find(' ') != std::string_view::npos) {
    quantity.ambiguity = Ambiguity::blank_separator;
  }

  quantity.attached_length = text.size() - rest.size();
  std::string_view suffix = skip_blanks(rest);
  const bool is_bracketed = consume(suffix, "[");
  const std::string_view word = suffix.substr(0, match_unit_word(suffix));
  suffix.remove_prefix(word.size());
  quantity.is_currency = !quantity.unit.empty() || is_currency(word);
  if (!word.empty() && (!is_bracketed || consume(suffix, "]"))) {
    if (word.data() == rest.data() && !is_currency(word) &&
        (!is_unit(word) || is_among(word, "m K B T"))) {
      quantity.ambiguity = Ambiguity::suffix;
    }
    if (!rest.starts_with(' ')) quantity.attached_length = text.size() - suffix.size();
    quantity.unit += word;
    rest = suffix;
  }
  if (is_parenthesized && (is_negative || !quantity.is_currency || !consume(rest, ")"))) {
    return std::nullopt;
  }
  quantity.length = text.size() - rest.size();
  if (is_parenthesized) quantity.attached_length = quantity.length;
  for (std::optional<double>* value : {&quantity.point_value, &quantity.comma_value}) {
    if (*value && (is_negative || is_parenthesized)) **value = -**value;
  }
  return quantity;
}

std::optional<Quantity> parse_quantity(std::string_view cell) {
  cell = trim_cell(cell);
  std::optional<Quantity> quantity = lex_quantity(cell);
  if (!quantity || quantity->length < cell.size()) return std::nullopt;
  // In a table, 1_100, 2D and 3A are labels, whereas 3m is a length.
  const bool has_attached_letter = quantity->unit.size() == 1 && is_letter(cell.back()) &&
                                   quantity->attached_length == cell.size();
  const bool is_label = has_attached_letter ? !is_among(quantity->unit, "s h m W")
                                            : quantity->ambiguity == Ambiguity::suffix;
  if (is_label || quantity->digits.find('_') != std::string_view::npos) return std::nullopt;
  return quantity->point_value || quantity->comma_value ? quantity : std::nullopt;
}

std::optional<double> read_decimal(std::string_view cell, char decimal_mark) {
  cell = trim_cell(cell);
  if (decimal_mark == '.' || cell.find('.') == std::string_view::npos) {
    if (const std::optional<double> value = parse_number(cell)) return value;
  }
  const bool is_wide = cell.find(kFullWidthLead) != std::string_view::npos;
  const std::string ascii = is_wide ? convert_full_width(cell) : "";
  const std::optional<Quantity> quantity = parse_quantity(is_wide ? ascii : cell);
  return quantity && quantity->unit.empty() ? quantity->get_value(decimal_mark) : std::nullopt;
}

std::optional<double> parse_duration(std::string_view cell) {
  if (std::ranges::count(cell, ':') != 2) return std::nullopt;
  cell = trim_cell(cell);
  const auto parse_field = [](std::string_view text) {
    return !text.empty() && is_digit(text[0]) ? parse_number(text) : std::nullopt;
  };
  if (cell.starts_with('-') && cell.size() > 1 && is_digit(cell[1]) &&
      cell.find(' ') == std::string_view::npos) {
    const std::optional<double> magnitude = parse_duration(cell.substr(1));
    return magnitude ? std::optional(-*magnitude) : std::nullopt;
  }
  std::optional<double> days = 0;
  if (const std::size_t days_end = cell.find(" day"); days_end != std::string_view::npos) {
    days = parse_field(cell.substr(0, days_end));
    cell.remove_prefix(cell.rfind(' ') + 1);
  }
  const std::size_t first_colon = cell.find(':');
  const std::size_t last_colon = cell.rfind(':');
  if (first_colon == std::string_view::npos || last_colon != first_colon + 3) return std::nullopt;
  const auto hours = parse_field(cell.substr(0, first_colon));
  const auto minutes = parse_field(cell.substr(first_colon + 1, 2));
  const auto seconds = parse_field(cell.substr(last_colon + 1));
  if (!days || !hours || !minutes || !seconds || *minutes >= 60) return std::nullopt;
  return ((*days * 24 + *hours) * 60 + *minutes) * 60 + *seconds;
}

}  // namespace sonde
