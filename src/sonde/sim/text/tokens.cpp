#include "sonde/sim/text/tokens.h"

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/table/units.h"

namespace sonde::sim {

bool contains_word(std::string_view text, std::string_view words) {
  const auto is_alphabetic = [](char c) { return is_letter(c) && c != '_'; };
  while (!text.empty()) {
    const auto* const first = std::ranges::find_if(text, is_alphabetic);
    const auto* const last = std::find_if_not(first, text.end(), is_alphabetic);
    if (is_among(to_lower({first, last}), words)) return true;
    text = {last, text.end()};
  }
  return false;
}

bool contains_identifier(std::string_view text, std::string_view name) {
  const auto is_identifier_at = [&](std::size_t index) {
    return index < text.size() && (is_letter(text[index]) || is_digit(text[index]));
  };
  for (std::size_t start = text.find(name); !name.empty() && start != std::string_view::npos;
       start = text.find(name, start + 1)) {
    if (!is_identifier_at(start - 1) && !is_identifier_at(start + name.size())) return true;
  }
  return false;
}

bool contains_any(std::string_view text, std::string_view characters) {
  return text.find_first_of(characters) != std::string_view::npos;
}

std::string_view consume_token(std::string_view& text) {
  const auto is_separator = [](char c) {
    return c == ' ' || c == ',' || c == ';' || (c >= '\t' && c <= '\r');
  };
  const auto* const first = std::find_if_not(text.begin(), text.end(), is_separator);
  const auto* const last = std::find_if(first, text.end(), is_separator);
  text = {last, text.end()};
  return {first, last};
}

std::vector<std::string_view> split_tokens(std::string_view text) {
  std::vector<std::string_view> tokens;
  for (auto token = consume_token(text); !token.empty(); token = consume_token(text)) {
    tokens.push_back(token);
  }
  return tokens;
}

std::string_view strip(std::string_view text, std::string_view characters) {
  text.remove_prefix(std::min(text.find_first_not_of(characters), text.size()));
  return text.substr(0, text.find_last_not_of(characters) + 1);
}

std::string normalize_name(std::string_view name) {
  constexpr std::string_view kIgnored = " \t_-./@:*#$\"`[]";
  std::string normalized;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    const bool is_decimal_point =
        c == '.' && i > 0 && is_digit(name[i - 1]) && count_leading_digits(name.substr(i + 1)) > 0;
    if (is_decimal_point || kIgnored.find(c) == std::string_view::npos) normalized += c;
  }
  return to_lower(normalized);
}

QualifiedName split_qualifier(std::string_view text) {
  constexpr std::string_view kStatisticWords =
      "max maximum minimum sd std stdev se var ci err error";
  const std::size_t open = text.find_first_of("([", 1);
  if (open == std::string_view::npos || !contains_any(text.substr(text.size() - 1), ")]"))
    return {text};
  const std::string_view name = trim(text.substr(0, open));
  const std::string_view inner =
      strip(text.substr(open, text.find_first_of(")]", open) - open), "([ ");
  // "wait (max)" and "wait (95%)" are other quantities.
  if (count_leading_digits(inner) > 0 || contains_word(text.substr(open), kStatisticWords))
    return {text};
  const bool has_unit =
      is_unit(inner) || is_currency(inner) || (text[open] == '[' && name.size() < open);
  return {name, text.substr(name.size()), has_unit ? inner : ""};
}

bool is_unit_key(std::string_view name) { return is_among(to_lower(name), "unit units"); }

}  // namespace sonde::sim
