#include "sonde/sim/text/printed_value.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/sim/text/tokens.h"
#include "sonde/table/quantity.h"
#include "sonde/table/units.h"

namespace sonde::sim {
namespace {

// A wider row of asterisks is a banner.
constexpr std::size_t kMaxFortranFieldWidth = 26;
constexpr std::size_t kMaxNumberLength = 64;
constexpr std::size_t kLookaheadBytes = 80;
constexpr int kMaxWrapperDepth = 4;

constexpr std::string_view kPlusMinus = "± +/- +-";
constexpr std::string_view kNullLiterals = "nil nat na_real_ nothing undefined undef masked";
constexpr std::string_view kFailureWords =
    "error err failed failure diverged unknown unavailable invalid overflow timeout unstable not";
constexpr std::string_view kWrapperTypes =
    "float double single longdouble int uint long bool array tensor decimal some mpf any real";

constexpr std::string_view kPlainNumberHint = "print it as one plain number, or give a `pattern`";
constexpr std::string_view kMultiplierHint =
    "the letter may be a multiplier or a unit; print a plain number, or give a `pattern`";

bool is_overflow(std::string_view token) {
  return !token.empty() && token.size() <= kMaxFortranFieldWidth && strip(token, "*").empty();
}

// A comma before a digit stays in the token, so that "1,5" is rejected rather than read as 1.
std::string_view peek_value_token(std::string_view text) {
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '(') ++depth;
    if (c == ' ' || c == '\t' || c == ';' || c == '|' ||
        (c == ',' && count_leading_digits(text.substr(i + 1, 1)) == 0) ||
        (i > 0 && (c == ']' || c == '}' || (c == ')' && depth-- == 0)))) {
      return text.substr(0, i);
    }
  }
  return text;
}

std::string_view strip_punctuation(std::string_view token) {
  return token.substr(0, token.find_last_not_of(".!:>\"'") + 1);
}

std::string_view consume_value_token(std::string_view& text) {
  text = trim(text);
  const std::string_view token = peek_value_token(text);
  text.remove_prefix(token.size());
  return strip_punctuation(token);
}

bool ends_value(std::string_view rest) {
  return strip_punctuation(trim(rest)).empty() || match_prefix(trim(rest), ", ; | ) ] }") > 0;
}

bool starts_uncertainty(std::string_view rest) { return match_prefix(trim(rest), kPlusMinus) > 0; }

// Whether `rest` continues a value in several units: 3 min 25 s, 2 days, 3:04:05, 5 ft 3 in.
bool has_second_unit(double number, std::string_view unit, std::string_view rest) {
  const auto is_sexagesimal = [](std::string_view name) {
    return name == "m" || convert_unit(1, name, "s") || convert_unit(1, name, "month") ||
           convert_unit(1, name, "°");
  };
  const bool is_integer = number == std::trunc(number);
  const bool has_comma = rest.starts_with(',');
  rest = trim(rest.substr(has_comma ? 1 : 0));
  const std::size_t conjunction_length = match_prefix(rest, "and und et");
  const std::optional<Quantity> second = lex_quantity(trim(rest.substr(conjunction_length)));
  if (!second || unit.empty() || (has_comma && !is_integer)) return false;
  if (conjunction_length > 0 && !is_unit(unit)) return true;
  if (second->unit.empty()) {
    const bool is_clock = rest.substr(second->length).starts_with(':');
    return is_integer && is_sexagesimal(unit) && (is_clock || !has_comma);
  }
  return second->unit != unit && (convert_unit(1, second->unit, unit) ||
                                  (is_sexagesimal(unit) && is_sexagesimal(second->unit)));
}

// A range, a fraction, a product or a complex number; but a dash may only separate list items.
bool is_expression(std::string_view symbol, std::string_view rest) {
  const std::string_view operand = consume_value_token(rest);
  if (!is_among(symbol, "+ - – to * x × ^ /") || !lex_quantity(operand)) return false;
  const bool is_complex =
      operand.ends_with('i') || operand.ends_with('j') || operand.ends_with("im");
  return symbol == "/" || is_complex || (symbol != "-" && operand.starts_with("10")) ||
         (parse_float(operand) && (ends_value(rest) || is_unit(trim(rest))));
}

// Applies a unit or a multiplier that starts `rest`. Returns a hint if `rest` makes the number
// ambiguous.
std::string_view apply_following_text(PrintedValue& value, const Quantity& quantity,
                                      std::string_view rest) {
  constexpr std::array<std::string_view, 4> kMultipliers{
      "thousand thousands", "million millions mio", "billion billions bn", "trillion"};
  constexpr std::string_view kSeveralUnitsHint =
      "it is in several units; print it as one number in one unit";
  if (quantity.length == quantity.attached_length && !quantity.is_currency && !value.unit.empty()) {
    return has_second_unit(value.number, value.unit, rest) ? kSeveralUnitsHint : "";
  }
  const bool has_comma = rest.starts_with(',');
  rest.remove_prefix(has_comma ? 1 : 0);
  const std::string_view next = trim(rest);
  const std::string_view token = consume_value_token(rest);
  if (std::string_view third = rest;
      is_numeric_token(token)
          ? ends_value(rest) || is_numeric_token(consume_value_token(third))
          : !has_comma && is_unsigned_integer(quantity.digits) &&
                token.find('/') == count_leading_digits(token) && token[0] != '/') {
    return "more numbers follow it; print it as one plain number, or give a `pattern`";
  }
  if (has_comma || token.empty()) return {};

  const std::string lower = to_lower(token);
  for (int i = 0; i < std::ssize(kMultipliers); ++i) {
    if (!is_among(lower, kMultipliers[i])) continue;
    value.number = scale_by_power_of_ten(value.number, 3 * (i + 1));
    return {};
  }
  if (is_among(token, quantity.is_currency ? "k K m M B mn" : "k M")) return kMultiplierHint;
  if (is_expression(token, rest) || match_prefix(token, "×10 x10") > 0 ||
      (lower[0] == 'e' && parse_number("1" + lower)) ||
      is_among(lower, "hundred dozen lakh crore mil mln")) {
    return kPlainNumberHint;
  }
  const bool is_parenthesized = next.starts_with('(') && token.ends_with(')');
  const std::string unit = is_parenthesized ? std::string(strip(token, "()")) : quantity.unit;
  if (has_second_unit(value.number, unit, rest)) return kSeveralUnitsHint;
  // A word before a separator or a number is the name of the next value.
  const bool is_name = match_prefix(trim(next.substr(token.size())), "= :") > 0;
  const bool is_last = ends_value(rest) || starts_uncertainty(rest) || trim(rest).starts_with('(');
  const bool is_known = is_unit(unit) && (unit.size() > 1 || !lex_quantity(trim(rest)));
  if (!is_name && (is_known || quantity.is_currency || (is_last && !is_parenthesized))) {
    value.unit = unit.empty() || (quantity.is_currency && !is_last) ? value.unit : unit;
  }
  return {};
}

// Returns a hint if the number or its attached suffix is ambiguous.
std::string_view evaluate_quantity(PrintedValue& value, const Quantity& quantity,
                                   std::string_view suffix) {
  if (quantity.ambiguity == Ambiguity::blank_separator) {
    return "a blank separates its digits; print it as one plain number, or give a `pattern`";
  }
  // Amounts of money never have three decimals, but euros are written with either decimal mark.
  const bool has_comma = contains_any(quantity.digits, ",");
  const bool is_euro = match_prefix(quantity.unit, "€ EUR") > 0;
  if ((quantity.ambiguity == Ambiguity::decimal_mark &&
       (is_euro || (has_comma && !quantity.is_currency))) ||
      (!quantity.point_value && has_comma && !(quantity.is_currency && quantity.comma_value))) {
    return "its decimal mark is ambiguous; print a decimal point and no thousands separator";
  }
  if (!quantity.point_value && !has_comma) return kPlainNumberHint;
  value.number = quantity.point_value.value_or(quantity.comma_value.value_or(0));
  if (suffix.starts_with("//") && is_unsigned_integer(suffix.substr(2))) {
    value.number /= parse_number(suffix.substr(2)).value_or(0);
  } else if (!suffix.empty() && !starts_uncertainty(suffix)) {
    return kPlainNumberHint;
  }
  const bool has_bad_suffix = quantity.ambiguity == Ambiguity::suffix && quantity.unit != "x";
  return !has_bad_suffix ? "" : quantity.unit.size() > 2 ? kPlainNumberHint : kMultiplierHint;
}

std::optional<PrintedValue> parse_numeric_value(std::string_view text) {
  const std::string_view token = peek_value_token(text);
  PrintedValue value{.type = ValueType::number, .text = token, .length = token.size()};
  const std::optional<Quantity> quantity = lex_quantity(text);
  const std::optional<double> plain = parse_float(token);
  if (is_overflow(token)) {
    value.hint = "the value does not fit its Fortran format";
  } else if (plain && (!quantity || quantity->attached_length < token.size())) {
    value.number = *plain;
  } else if (!quantity) {
    return std::nullopt;
  } else {
    const std::string_view tail = text.substr(quantity->attached_length, kLookaheadBytes);
    const std::string_view suffix = match_prefix(tail, ") ] }") > 0 ? "" : peek_value_token(tail);
    value.length = quantity->attached_length + suffix.size();
    value.text = text.substr(0, value.length);
    const std::size_t currency_length = quantity->is_currency ? match_currency(quantity->unit) : 0;
    value.unit = quantity->length == quantity->attached_length
                     ? quantity->unit
                     : quantity->unit.substr(0, currency_length);
    value.is_decorated = !value.unit.empty();
    value.hint = evaluate_quantity(value, *quantity, strip_punctuation(suffix));
    if (value.unit.empty() && starts_uncertainty(tail)) {
      // As in "950 +- 3 ms".
      const auto error =
          lex_quantity(trim(trim(tail).substr(match_prefix(trim(tail), kPlusMinus))));
      if (error && error->unit != "%" && is_unit(error->unit)) value.unit = error->unit;
    } else if (value.hint.empty()) {
      value.hint = apply_following_text(value, *quantity, tail.substr(suffix.size()));
    }
    if (!value.hint.empty()) value.text = text.substr(0, kMaxNumberLength);
  }
  if (!value.hint.empty()) value.type = ValueType::invalid;
  return value;
}

// A Boolean, a missing value, a bound such as "<0.001", or text.
PrintedValue parse_word_value(std::string_view text) {
  const std::string_view token = peek_value_token(text);
  PrintedValue value{.text = token, .length = token.size()};
  const std::string lower = to_lower(token.substr(0, kMaxNumberLength));
  const std::string_view word = strip_punctuation(lower);
  const bool is_alone = ends_value(text.substr(token.size(), kLookaheadBytes));
  const bool is_true =
      is_among(word, "true .true np.true_") || (is_alone && (token == "T" || word == "yes"));
  const bool is_false =
      is_among(word, "false .false np.false_") || (is_alone && (token == "F" || word == "no"));
  const std::size_t bound_length =
      match_prefix(text, "<= >= < > ~ ≈ ≤ ≥ about approx. approximately over under");
  const bool is_null =
      !word.empty() && (is_missing(lower) || is_missing(word) || is_among(word, kNullLiterals));
  if (is_true || is_false) {
    value.type = ValueType::number;
    value.number = is_true ? 1 : 0;
    value.is_decorated = true;
  } else if ((bound_length > 0 && lex_quantity(trim(text.substr(bound_length, 8)))) ||
             (is_null && (is_alone || token.size() > 3 || is_letter(token[0]))) ||
             is_among(word, "∞ -∞ inf -inf nan% inf%")) {
    value.type = ValueType::invalid;
  } else if (is_among(word, kFailureWords)) {
    value.hint = "it reports a failure";
  } else if (contains_any(word.substr(std::min(word.find('(', 1), word.size())), "0123456789")) {
    value.hint = kPlainNumberHint;
  }
  return value;
}

bool is_wrapper_type(std::string_view name) {
  return is_among(to_lower(strip(name.substr(name.rfind('.') + 1), "0123456789_")), kWrapperTypes);
}

PrintedValue parse_nested_value(std::string_view text, int depth);

PrintedValue parse_bracketed_value(std::string_view text, int depth) {
  const bool is_round = text.front() == '(';
  std::size_t close = 0;
  for (int open_count = 0; close < text.size(); ++close) {
    const char c = text[close];
    // Parentheses around key-value pairs are not a value.
    if (is_round && (c == '=' || c == ':')) return parse_word_value(text);
    if (c == text.front()) ++open_count;
    if (c == (is_round ? ')' : ']') && --open_count == 0) break;
  }
  if (close == text.size()) return {.text = text, .length = text.size()};
  const std::string_view items = trim(text.substr(1, close - 1));
  // Between brackets a comma separates items, never thousands.
  const std::string_view first = trim(items.substr(0, items.find(',')));
  PrintedValue value = parse_nested_value(first, depth + 1);
  const std::string_view rest = trim(items.substr(std::min(value.length, first.size())));
  if (value.type == ValueType::text) {
    value = {.text = text.substr(0, close + 1)};
  } else if (!rest.empty() && rest != ",") {
    value = {.type = ValueType::list, .text = items};
  } else if (is_round && rest.empty() && value.type == ValueType::number) {
    value.type = ValueType::invalid;
    value.hint = "parentheses may mean a negative amount; print it with or without a minus sign";
  }
  value.length = close + 1;
  return value;
}

PrintedValue parse_nested_value(std::string_view text, int depth) {
  if (text.empty() || depth > kMaxWrapperDepth) return {.text = text, .length = text.size()};
  // `length` is zero if nothing closes the wrapper.
  const auto unwrap = [&](std::string_view inner, std::size_t length = 0) {
    inner = trim(inner);
    PrintedValue value = parse_nested_value(inner, depth + 1);
    value.length = length > 0 ? length : text.size() - inner.size() + value.length;
    return value;
  };
  const char first = text.front();
  if (text.starts_with("[1] ")) return unwrap(strip_r_index(text));
  if (first == '[' || first == '(') return parse_bracketed_value(text, depth);
  if (first == '"' || first == '\'') {
    const std::size_t close = text.find(first, 1);
    if (close != std::string_view::npos) return unwrap(text.substr(1, close - 1), close + 1);
  }
  if (is_letter(first)) {
    // np.float64(1.3), Julia's Float32[1.3, 40], and "num 1.3" from R's str().
    const std::string_view token = peek_value_token(text.substr(0, kMaxNumberLength));
    const std::size_t open = token.find_first_of("([");
    if (open != std::string_view::npos && is_wrapper_type(token.substr(0, open))) {
      if (token[open] == '[') return unwrap(text.substr(open));
      const std::size_t close = std::min(text.find(')'), text.size() - 1);
      if (close > open) return unwrap(text.substr(open + 1, close - open - 1), close + 1);
    }
    if (is_among(token, "num int logi") && text.size() > token.size()) {
      if (PrintedValue typed = unwrap(text.substr(token.size())); typed.is_scalar()) return typed;
    }
  }
  std::optional<PrintedValue> number = parse_numeric_value(text);
  return number ? std::move(*number) : parse_word_value(text);
}

}  // namespace

std::optional<double> parse_float(std::string_view token) {
  if (const auto plain = parse_number(token)) return plain;
  const std::size_t exponent_start = token.find_first_of("dDqQ+-", 1);
  if (exponent_start == std::string_view::npos || token.size() > kMaxNumberLength) return {};
  std::string text(token);
  if (is_letter(text[exponent_start])) {
    text[exponent_start] = 'e';
  } else if (text.size() - exponent_start == 4 && text.find('.') < exponent_start) {
    // Fortran omits the letter if the exponent has three digits.
    text.insert(exponent_start, 1, 'e');
  }
  return parse_number(text);
}

bool is_numeric_token(std::string_view token) { return is_overflow(token) || parse_float(token); }

bool starts_with_two_numbers(std::string_view text) {
  const std::string_view first = consume_token(text);
  return is_numeric_token(first) && is_numeric_token(consume_token(text));
}

bool is_unsigned_integer(std::string_view token) {
  return !token.empty() && count_leading_digits(token) == token.size();
}

PrintedValue parse_leading_value(std::string_view text) { return parse_nested_value(text, 0); }

PrintedValue parse_whole_value(std::string_view text) {
  text = trim(text);
  PrintedValue value = parse_leading_value(text);
  const std::string_view rest = trim(text.substr(std::min(value.length, text.size())));
  const bool has_more_digits =
      value.type == ValueType::number && contains_any(rest, "0123456789") && rest != value.unit &&
      !contains_any(rest, "±") && rest.find("+-") == std::string_view::npos &&
      match_prefix(rest, "+/- (") == 0;
  if (value.type != ValueType::text && !has_more_digits) return value;
  return {.type = ValueType::invalid, .text = text};
}

std::string_view strip_r_index(std::string_view line) {
  if (!line.starts_with('[')) return line;
  const std::string_view rest = line.substr(1 + count_leading_digits(line.substr(1)));
  const std::size_t close = rest.starts_with("] ") ? 1 : rest.starts_with(",] ") ? 2 : 0;
  return close > 0 && rest.size() + 1 < line.size() ? trim(rest.substr(close)) : line;
}

}  // namespace sonde::sim
