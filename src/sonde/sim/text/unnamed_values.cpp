#include "sonde/sim/text/unnamed_values.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/text/tokens.h"
#include "sonde/table/units.h"

namespace sonde::sim {
namespace {

enum class LineStyle {
  other,
  /// Numbers, possibly with numpy's or R's syntax.
  plain,
  /// In brackets, which may also be an interval.
  bracketed,
  /// With a unit, a Boolean or None, as progress messages and stray prints are.
  decorated
};

// Whether and how `line` holds `count` values. Removes any index or brackets from it.
LineStyle classify_line(std::string_view& line, std::size_t count) {
  LineStyle style = LineStyle::plain;
  // Octave prints the result of every statement in this form.
  if (line.starts_with("ans = ") && count == 1) {
    line = trim(line.substr(line.find('=') + 1));
    style = LineStyle::decorated;
  }
  if (line.starts_with("[1] ") || line.starts_with("[1,] ")) line = strip_r_index(line);
  if (line.ends_with(']') || line.ends_with(')')) {
    const PrintedValue list = parse_leading_value(line);
    if (list.length == line.size() && list.type == ValueType::list) line = list.text;
    if (list.type == ValueType::list || line.starts_with('[')) style = LineStyle::bracketed;
  }
  if (count == 1 && contains_any(line, ", ")) {
    const PrintedValue value = parse_leading_value(line);
    const std::string_view unit = trim(line.substr(value.length));
    if (value.type == ValueType::number && (unit.empty() ? value.is_decorated : is_unit(unit))) {
      return LineStyle::decorated;
    }
  }
  std::string_view rest = line;
  for (std::size_t i = 0; i < count; ++i) {
    const std::string_view token = consume_token(rest);
    if (is_numeric_token(token)) continue;
    const PrintedValue value = parse_leading_value(token);
    const bool is_null = is_among(token, "NA N/A missing null NULL None nothing");
    const bool is_number = value.type == ValueType::number && value.length == token.size() &&
                           (value.unit == "%" || !is_unit(value.unit));
    const bool is_grouped = rest.starts_with(',') && count_leading_digits(rest.substr(1)) == 3;
    if ((!is_null && !is_number) || (value.is_decorated && is_grouped)) return LineStyle::other;
    // Python's print(main()) adds such a line after the result.
    if (value.is_decorated || (count == 1 && is_among(token, "None nothing NULL")))
      style = LineStyle::decorated;
  }
  return consume_token(rest).empty() ? style : LineStyle::other;
}

// Whether `line` would hold `count` numbers if its commas were decimal marks.
bool has_decimal_commas(std::string_view line, std::size_t count) {
  if (!contains_any(line, ",") || line.find(", ") != std::string_view::npos) return false;
  std::string replaced(line.substr(0, kMaxPathLength));
  std::ranges::replace(replaced, ',', '.');
  std::string_view text = replaced;
  return classify_line(text, count) == LineStyle::plain;
}

bool contains_field_name(std::string_view text, const Field& field) {
  const std::string name = normalize_name(field.printed_name());
  return name.size() < kMinSubstringLength ? normalize_name(text) == name
                                           : normalize_name(text).find(name) != std::string::npos;
}

}  // namespace

void PositionalExtractor::read_line(const Line& line, const Header* header) {
  std::string_view text = line.text;
  if (const std::size_t digit_count = count_leading_digits(text);
      text.substr(digit_count).starts_with("-element ")) {
    remaining_element_count_ = parse_number(text.substr(0, digit_count)).value_or(0);
    vector_elements_.clear();
    return;
  }
  if (remaining_element_count_ > 0 && is_numeric_token(text)) {
    if (vector_elements_.size() < get_max_line_length({}))
      vector_elements_.append(text).push_back(' ');
    if (--remaining_element_count_ > 0) return;
    text = trim(vector_elements_);
  }
  remaining_element_count_ = 0;
  const LineStyle style = classify_line(text, fields_.size());
  if (style == LineStyle::other && !(source_.line > 0 && has_decimal_commas(text, fields_.size())))
    return;
  SourceLocation source{line.number, make_excerpt(line.text)};
  if (style == LineStyle::other || (style == LineStyle::decorated && is_plain_)) {
    alternative_ = std::move(source);
    return;
  }
  const bool is_uncertain =
      style == LineStyle::decorated || (style == LineStyle::bracketed && is_plain_);
  alternative_ = is_uncertain ? source_ : SourceLocation();
  is_plain_ = style == LineStyle::plain;
  values_ = text;
  source_ = std::move(source);
  header_ = header != nullptr ? *header : Header();
}

// Whether the header shows that the values are not the fields in their order.
bool PositionalExtractor::conflicts_with_header() const {
  const std::vector<std::string>& names = header_.columns;
  const bool has_name_per_field = names.size() == fields_.size();
  if (!has_name_per_field && header_.is_certain && names.size() > 1) return true;
  const std::string normalized_header = normalize_name(header_.text);
  std::size_t offset = 0;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const auto names_field = [&](const std::string& name) {
      return contains_field_name(name, fields_[i]);
    };
    if (has_name_per_field) {
      if (!names_field(names[i]) && (header_.is_certain || std::ranges::any_of(names, names_field)))
        return true;
    } else if (names_field(header_.text)) {
      offset = normalized_header.find(normalize_name(fields_[i].printed_name()), offset);
      if (offset == std::string::npos) return true;
    }
  }
  return false;
}

void PositionalExtractor::finish(Resolver& resolver) const {
  if (source_.line == 0) return;
  std::string ambiguity;
  if (conflicts_with_header()) {
    ambiguity = fmt::format(
        "the numbers in line {} are under '{}', which does not name the outputs in their order; "
        "give "
        "each output its column's name as `from`",
        source_.line, make_printable(header_.text));
  } else if (alternative_.line > 0) {
    ambiguity = fmt::format(
        "the candidates are '{}' (line {}), '{}' (line {}); print the result as `name = value`, or "
        "give a `pattern`",
        make_printable(source_.text), source_.line, make_printable(alternative_.text),
        alternative_.line);
  }
  std::string_view rest = values_;
  for (const Field& field : fields_) {
    ParsedValue parsed =
        ParsedValue::parse(fields_.size() == 1 ? rest.substr(0, rest.find_last_not_of(",;") + 1)
                                               : consume_token(rest));
    parsed.source = source_;
    parsed.ambiguity = ambiguity;
    resolver.add_for_field(field.name, Rule::position, std::move(parsed), !is_plain_);
  }
}

bool SeriesExtractor::read_line(std::string_view line) {
  if (const std::string_view values = strip_r_index(line); values != line) {
    if (std::string_view rest = values;
        !is_numeric_token(consume_token(rest)) && !values.starts_with("NA"))
      return false;
    if (line.starts_with("[1]")) keep_if_longest(std::exchange(r_vector_, {}));
    r_vector_.add_items(values);
    return true;
  }
  if (const std::size_t length = match_prefix(line, "[ array([")) {
    open_list_.emplace();
    line.remove_prefix(length);
  }
  if (line.ends_with(',')) line.remove_suffix(1);
  if (!open_list_) {
    if (is_numeric_token(line) || line == "NA") {
      numbers_.add_items(line);
      // Among quantities, zero is valid and any other plain number fails the run.
      if (quantities_.values.size() > numbers_.values.size()) quantities_.add_items(line);
      return true;
    }
    const PrintedValue value = parse_leading_value(line);
    const bool is_quantity = value.type == ValueType::number && is_unit(value.unit) &&
                             line.ends_with(value.unit) && split_tokens(line).size() <= 2;
    if (is_quantity) quantities_.add_value(value);
    return is_quantity;
  }
  if (line.ends_with("])")) line.remove_suffix(1);
  const bool is_last = line.ends_with(']');
  if (is_last) line.remove_suffix(1);
  std::string_view rest = line;
  for (auto token = consume_token(rest); !token.empty(); token = consume_token(rest)) {
    // numpy elides the middle of a long array, which makes the series invalid.
    if (!is_numeric_token(token) && token != "..." && !is_unit(token) &&
        !parse_leading_value(token).is_scalar()) {
      open_list_.reset();
      return false;
    }
  }
  open_list_->add_items(line);
  if (is_last) keep_if_longest(*std::exchange(open_list_, std::nullopt));
  return true;
}

void SeriesExtractor::keep_if_longest(ParsedValue&& series) {
  const auto size = [](const ParsedValue& parsed) {
    return std::pair(parsed.values.size(), parsed.invalid_text.has_value());
  };
  if (size(series) >= size(longest_)) longest_ = std::move(series);
}

std::optional<ParsedValue> SeriesExtractor::finish() {
  keep_if_longest(std::move(r_vector_));
  keep_if_longest(std::move(quantities_));
  keep_if_longest(std::move(numbers_));
  if (longest_.values.empty() && !longest_.invalid_text) return std::nullopt;
  return std::move(longest_);
}

std::string_view ScaleFactorExpander::expand(std::string_view line) {
  if (line.starts_with("1.0e") && line.ends_with(" *")) {
    exponent_ = strip(line.substr(line.find('e')), " *");
    return {};
  }
  if (exponent_.empty() || line.starts_with("Column")) return line;
  line_.clear();
  for (const std::string_view token : split_tokens(line)) {
    if (!is_numeric_token(token)) {
      exponent_.clear();
      return line;
    }
    line_.append(token).append(is_digit(token.back()) ? exponent_ : "").push_back(' ');
  }
  return trim(line_);
}

}  // namespace sonde::sim
