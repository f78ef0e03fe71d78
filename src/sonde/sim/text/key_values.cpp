#include "sonde/sim/text/key_values.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "sonde/base/text.h"
#include "sonde/sim/text/sections.h"
#include "sonde/sim/text/tokens.h"
#include "sonde/table/units.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxUnseparatedLineLength = 2000;
constexpr std::string_view kKeyDecoration = " \t,;|\"'.*#$>-([{)]}";

// Removes quotes, bullets and dot leaders, but keeps the brackets of "wait (min)" and "f(g(x))".
std::string_view strip_key(std::string_view text) {
  std::string_view key = strip(text, kKeyDecoration);
  const auto count = [&](std::string_view brackets) {
    return std::ranges::count(key, brackets[0]) + std::ranges::count(key, brackets[1]);
  };
  while (!key.empty() && count("([") > count(")]")) {
    const std::size_t close = text.find_first_of(")]", key.end() - text.begin());
    if (close == std::string_view::npos) break;
    key = {key.data(), text.data() + close + 1};
  }
  return key;
}

// The offset of the key in the text before a separator. It follows any comma, open bracket, wide
// gap or logger prefix.
std::size_t find_key_start(std::string_view text) {
  int depth = 0;
  for (std::size_t i = text.size(); i-- > 0;) {
    const char c = text[i];
    const bool precedes_word = c == ' ' && i > 0 && i + 1 < text.size() && is_letter(text[i + 1]);
    if (c == ')' || c == ']') ++depth;
    if (c == '(' || c == '[' || c == '{') --depth;
    if (depth < 0 || (depth == 0 && (c == ',' || c == ';' || c == '|'))) return i + 1;
    if (depth > 0 || (!precedes_word && !(c == '\t' && i + 1 < text.size()))) continue;
    const std::string_view before = text.substr(0, i);
    const std::string_view word = before.substr(before.rfind(' ') + 1);
    if (c == '\t' || word.empty() || word.ends_with(']') || match_prefix(word, "< &") > 0 ||
        is_among(word, "- INFO DEBUG WARNING")) {
      return i + 1;
    }
  }
  return 0;
}

// The offset after the last number, as in "Server 1 wait", or after the previous value's unit.
std::size_t find_key_tail(std::string_view text, std::string_view previous_unit) {
  for (std::size_t end = text.rfind(' '); end != std::string_view::npos && end > 0;
       end = text.rfind(' ', end - 1)) {
    const std::size_t start = text.rfind(' ', end - 1) + 1;
    const std::string_view token = strip(text.substr(start, end - start), "()");
    if (parse_float(token) || (start == 0 && token == previous_unit)) return end + 1;
  }
  return 0;
}

bool starts_with_key(std::string_view text) {
  text = text.substr(0, kMaxPathLength);
  const std::size_t end = std::min(text.find_first_of(" \t,;"), text.size());
  return contains_any(text.substr(0, end), "=:") || match_prefix(trim(text.substr(end)), "= :") > 0;
}

struct KeyValue {
  std::string_view key;
  PrintedValue value;
};

// Removes a key and the first value after it, with no separator between them, from `rest`.
std::optional<KeyValue> consume_unseparated_pair(std::string_view& rest) {
  constexpr std::string_view kGaps = " \t,;|";
  for (std::size_t start = 0;
       (start = rest.find_first_not_of(kGaps, rest.find_first_of(kGaps, start))) !=
       std::string_view::npos;) {
    if (rest[start] == '(') continue;
    const PrintedValue value = parse_leading_value(rest.substr(start));
    std::string_view key = strip_key(rest.substr(0, start));
    // "T" and "no" may be column names.
    const bool is_short_word =
        value.text.size() <= 2 && is_letter(rest[start]) && value.text != "NA";
    const bool is_ordinal =
        match_prefix(value.text.substr(count_leading_digits(value.text)), "st nd rd th") > 0;
    if (value.type == ValueType::text || key.empty() || is_short_word || is_ordinal) continue;
    for (const std::string_view verb : {" is", " was"}) {
      if (key.ends_with(verb)) key.remove_suffix(verb.size());
    }
    rest.remove_prefix(std::min(start + value.length, rest.size()));
    if (std::string_view after_unit = rest;
        consume_token(after_unit) == value.unit && is_unit(value.unit)) {
      rest = after_unit;
    }
    return KeyValue{key, value};
  }
  return std::nullopt;
}

class KeyValueScanner {
 public:
  KeyValueScanner(const Line& line, Scope scope, Resolver& resolver)
      : line_(line), scope_(std::move(scope)), resolver_(resolver) {}

  LineSummary scan() {
    std::string_view rest = line_.text;
    const std::string_view uncommented = rest.substr(0, rest.find(" # "));
    const bool is_short = uncommented.size() <= kMaxUnseparatedLineLength;
    const std::size_t separator = uncommented.find_first_of("=:");
    // The colons in latency::mean are part of the key.
    const bool has_separator = separator != std::string_view::npos &&
                               (!uncommented.substr(separator).starts_with("::") ||
                                contains_any(uncommented.substr(separator + 2), "=:"));
    if (!has_separator && is_short) scan_unseparated(uncommented, Rule::layout);
    if (summary_.has_values) rest.remove_prefix(uncommented.size());
    while (consume_pair(rest)) {
    }
    if (has_separator && !summary_.has_values && pair_count_ == 1 &&
        uncommented[separator] == ':' && is_short && !resolver_.is_requested(summary_.heading)) {
      // As in "Cars: wait 1.3".
      push_heading(scope_, summary_.heading);
      scan_unseparated(trim(uncommented.substr(separator + 1)), Rule::partial_name);
    }
    summary_.names_entity &= pair_count_ == 1;
    return std::move(summary_);
  }

 private:
  bool consume_pair(std::string_view& rest) {
    const std::size_t separator = rest.find_first_of("=:");
    if (separator == std::string_view::npos) return false;
    const std::string_view key = trim(rest.substr(0, separator));
    const std::size_t operator_length = match_prefix(rest.substr(separator), "=> := ==");
    const bool is_equals = rest[separator] == '=';
    rest = trim(rest.substr(separator + std::max<std::size_t>(operator_length, 1)));
    if (pair_count_++ == 0) summary_.heading = key.substr(0, kMaxPathLength);
    if (rest.empty()) {
      if (is_equals && operator_length == 0) summary_.pending_key = key;
      if (!is_equals && resolver_.is_field(key)) emit(key, {}, Rule::key_value);
      return false;
    }
    const PrintedValue value = parse_leading_value(rest);
    const bool followed_label = std::exchange(follows_label_, false);
    if (value.type == ValueType::text && !is_equals && emit_measurement(key, rest)) return false;
    if (value.type == ValueType::text && starts_with_key(rest)) {
      // A label before the pairs, as in "Cars: wait = 1.3".
      push_heading(scope_, key);
      follows_label_ = true;
      return true;
    }
    rest.remove_prefix(std::min(rest.find_first_not_of(")]}", value.length), rest.size()));
    const bool may_start_key = value.type == ValueType::text && !is_equals && rest.starts_with(' ');
    if (rest.starts_with(',') || rest.starts_with(';')) rest.remove_prefix(1);

    scope_.follows_colon = !is_equals;
    emit_pair(key, value, followed_label || operator_length > 0 ? Rule::layout : Rule::key_value);
    if (may_start_key && !is_among(to_lower(key), kEntityWords) &&
        contains_any(rest.substr(0, kMaxPathLength), "=:")) {
      // As in "Cars: mean wait = 1.3".
      push_heading(scope_, key);
      push_heading(scope_, value.text);
    }
    previous_value_ = value;
    return true;
  }

  // A line such as "ripple: PP(v(out))=0.04 FROM 1 TO 2" names the value of an expression, whereas
  // "wait: max=9" is another quantity.
  bool emit_measurement(std::string_view label, std::string_view rest) {
    const std::size_t separator = rest.substr(0, kMaxPathLength).find_first_of("=:");
    const std::string_view expression = trim(rest.substr(0, separator));
    if (pair_count_ > 1 || separator == std::string_view::npos || rest[separator] != '=' ||
        !contains_any(expression, "(/*+^") || !resolver_.is_requested(label)) {
      return false;
    }
    rest = trim(rest.substr(separator + 1));
    PrintedValue value = parse_leading_value(rest);
    if (rest.find(" AT ") != std::string_view::npos) {
      // SPICE prints a crossing time as "t50: v(out)=0.5 AT 0.0012".
      value = {ValueType::invalid, 0, rest, 0, "either number may be the result; give a `pattern`"};
    }
    emit(label, value, Rule::key_value);
    push_heading(scope_, label);
    emit(expression, value, Rule::layout);
    return true;
  }

  void emit_pair(std::string_view key, const PrintedValue& value, Rule rule) {
    if (key.size() > kMaxPathLength) key = key.substr(key.size() - kMaxPathLength);
    if (key.size() >= 2 && key.starts_with('"') && key.ends_with('"'))
      key = key.substr(1, key.size() - 2);
    // After a colon, text is a comment, as in "wait: computing". After "=" it is an invalid value.
    PrintedValue strict_value = value;
    if (value.type == ValueType::text && rule == Rule::key_value &&
        (!scope_.follows_colon || !value.hint.empty()) && resolver_.is_field(key)) {
      strict_value.type = ValueType::invalid;
    }
    const bool follows_number = previous_value_.type == ValueType::number;
    const std::size_t start = find_key_start(key);
    const std::string_view stripped = strip_key(key.substr(start));
    if (stripped == key || resolver_.is_field(key)) emit(key, strict_value, rule);
    if (stripped != key) {
      if (!follows_number) push_heading(scope_, key.substr(0, start));
      emit(stripped, value, Rule::layout);
    }
    if (const std::size_t tail = find_key_tail(stripped, previous_value_.unit)) {
      if (!follows_number) push_heading(scope_, stripped.substr(0, tail));
      emit(strip_key(stripped.substr(tail)), value, Rule::partial_name);
    }
  }

  void emit(std::string_view key, const PrintedValue& value, Rule rule) {
    const bool is_field = resolver_.is_field(key);
    if (std::ranges::none_of(key, is_letter) && !is_field) return;
    scope_.rule = rule;
    resolver_.add(scope_, key, value, line_);
    summary_.has_values |= value.type != ValueType::text;
    const std::string lower = is_field ? "" : to_lower(key);
    if (is_among(lower, kProgressWords) && value.is_scalar() && pair_count_ == 1) {
      scope_.is_progress = true;
      summary_.heading = lower + " 1";
    } else if (is_among(lower, kEntityWords) &&
               (value.type == ValueType::text || is_unsigned_integer(value.text))) {
      summary_.heading = std::string(key) + ' ' + std::string(value.text.substr(0, kMaxPathLength));
      summary_.names_entity = true;
      push_heading(scope_, summary_.heading);
    }
  }

  void scan_unseparated(std::string_view rest, Rule best_rule) {
    if (rest.empty() || (!is_letter(rest.front()) && parse_leading_value(rest).is_scalar())) return;
    std::vector<KeyValue> pairs;
    const auto is_annotation = [](std::string_view text) {
      return match_prefix(trim(text), "# ( [ ± +/- +-") > 0 ||
             is_numeric_token(consume_token(text));
    };
    while (const std::optional<KeyValue> pair = consume_unseparated_pair(rest)) {
      pairs.push_back(*pair);
      if (is_annotation(rest)) rest = {};
    }
    if (pairs.empty()) return;
    summary_.has_values = true;
    summary_.heading = line_.text;
    rest = strip(rest, kKeyDecoration);
    if (contains_any(rest, " ")) return;
    const bool is_aligned =
        line_.text.find("  ") != std::string_view::npos || contains_any(line_.text, "\t|");
    const bool is_single_number =
        pairs.size() == 1 && rest.empty() && !is_unit(pairs[0].value.unit);
    for (const KeyValue& pair : pairs) {
      ++pair_count_;
      const std::size_t start = find_key_start(pair.key);
      push_heading(scope_, pair.key.substr(0, start));
      emit(strip_key(pair.key.substr(start)), pair.value,
           start == 0 && (is_aligned || is_single_number) ? best_rule : Rule::partial_name);
    }
  }

  const Line& line_;
  Scope scope_;
  Resolver& resolver_;
  LineSummary summary_;
  std::size_t pair_count_ = 0;
  bool follows_label_ = false;
  PrintedValue previous_value_;
};

}  // namespace

LineSummary extract_key_values(const Line& line, Scope scope, Resolver& resolver) {
  return KeyValueScanner(line, std::move(scope), resolver).scan();
}

}  // namespace sonde::sim
