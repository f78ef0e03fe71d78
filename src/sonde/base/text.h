// Locale-independent parsing and formatting.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace sonde {

/// The shortest text that reads back as exactly `value`; whole numbers have no decimal point.
std::string format_number(double value);

/// All of `text` as a decimal number, with an optional sign; "nan" and "inf" count as numbers.
std::optional<double> parse_number(std::string_view text);

std::string_view trim(std::string_view text);
/// Lowers the ASCII letters only.
std::string to_lower(std::string_view text);
std::string join(std::span<const std::string> items, std::string_view separator = ", ");

/// `text` made safe for a terminal: control characters escaped, and cut after `limit` bytes.
std::string make_printable(std::string_view text, std::size_t limit = 200);

/// "1 run", "2 runs".
std::string pluralize(long long count, std::string_view noun);

/// The Damerau-Levenshtein distance: a transposition counts as one edit.
std::size_t compute_edit_distance(std::string_view a, std::string_view b);
/// The entry of `known` with the smallest edit distance from `word`; empty if `known` is.
std::string find_nearest_word(std::string_view word, std::span<const std::string> known);

}  // namespace sonde
