// Classifies the text of a cell.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace sonde {

/// Also drops no-break spaces, zero-width spaces and stray byte-order marks.
std::string_view trim_cell(std::string_view cell);

/// A key that is equal for names which differ only in letter case, or in the spaces, hyphens and
/// underscores between words.
std::string fold_name(std::string_view name);

/// Empty, NA, NaN, #N/A and the like.
bool is_missing(std::string_view cell);

/// TRUE, false, yes and the like.
std::optional<bool> parse_boolean(std::string_view cell);

/// Total, Average, "Std. dev.:" and the like, with which a row of statistics may be labelled.
bool is_summary_label(std::string_view cell);

/// Whether `word` is one of `words`, which have single spaces between them.
bool is_among(std::string_view word, std::string_view words);
/// The length of the longest of the space-separated `prefixes` that `text` starts with, or 0.
std::size_t match_prefix(std::string_view text, std::string_view prefixes);

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
/// Also true of '_' and of every byte outside ASCII.
inline bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || (c & 0x80) != 0;
}
std::size_t count_leading_digits(std::string_view text);

/// The placeholder for a workbook formula that has no cached value.
inline constexpr std::string_view kUncalculatedCell = "#UNCALCULATED!";

/// Whether a spreadsheet would evaluate the cell, ignoring leading apostrophes.
bool looks_like_formula(std::string_view cell);

}  // namespace sonde
