#include "sonde/table/cell.h"

#include <algorithm>
#include <array>

#include "sonde/base/text.h"
#include "sonde/table/encoding.h"

namespace sonde {

std::string_view trim_cell(std::string_view cell) {
  const auto is_plain = [](char c) { return c > ' ' && c < 0x7F; };
  if (cell.empty() || (is_plain(cell.front()) && is_plain(cell.back()))) return cell;
  for (std::size_t size = 0; size != cell.size();) {
    size = cell.size();
    cell = trim(cell);
    for (const std::string_view blank :
         {"\u00A0", "\u202F", "\u2009", "\u200B", "\u3000", "\uFEFF"}) {
      if (cell.starts_with(blank)) cell.remove_prefix(blank.size());
      if (cell.ends_with(blank)) cell.remove_suffix(blank.size());
    }
  }
  return cell;
}

std::string fold_name(std::string_view name) {
  const std::string lower = to_lower(normalize_text(trim_cell(name)));
  std::string folded;
  for (std::string_view rest = lower; !rest.empty();) {
    // A leading hyphen is a minus sign.
    const std::size_t separator_length = rest[0] == ' ' ? 1 : match_prefix(rest, "_ -");
    if (separator_length > 0 && !folded.empty()) {
      rest.remove_prefix(separator_length);
      if (folded.back() != ' ') folded += ' ';
      continue;
    }
    // Upper-case Latin-1 letters, from À to Þ, differ from lower case by one bit.
    const auto byte = static_cast<unsigned char>(rest[0]);
    const bool is_upper_case =
        folded.ends_with('\xC3') && byte >= 0x80 && byte <= 0x9E && byte != 0x97;
    folded += static_cast<char>(is_upper_case ? byte | 0x20 : byte);
    rest.remove_prefix(1);
  }
  return folded;
}

bool is_missing(std::string_view cell) {
  static constexpr auto kSpellings = std::to_array<std::string_view>(
      {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "missing", "-", "--", "–",
       "—", ".", "?", "\\n", "#n/a", "#nv"});
  cell = trim_cell(cell);
  // A spreadsheet's error value, in any language: #DIV/0!, #NAME?, #WERT!.
  if (cell.starts_with('#') && (cell.ends_with('!') || cell.ends_with('?')))
    return cell != kUncalculatedCell;
  return cell.size() <= 7 &&
         std::find(kSpellings.begin(), kSpellings.end(), to_lower(cell)) != kSpellings.end();
}

std::optional<bool> parse_boolean(std::string_view cell) {
  const std::string word = to_lower(trim_cell(cell));
  if (is_among(word, "true yes")) return true;
  return is_among(word, "false no") ? std::optional(false) : std::nullopt;
}

bool is_summary_label(std::string_view cell) {
  constexpr std::size_t kMaxLabelLength = 40;
  const auto is_alphabetic = [](char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; };
  if (cell.size() > kMaxLabelLength || std::ranges::none_of(cell, is_alphabetic)) return false;
  std::string letters;
  for (const char c : to_lower(cell)) {
    if (is_alphabetic(c)) letters += c;
  }
  // A subtotal's label names its group: "fifo Total", "Average of scenario 2".
  const std::string words = fold_name(cell);
  constexpr std::string_view kGroupLabels = "total totals subtotal average averages avg mean";
  return is_among(
             letters,
             "sum overall all summary median min minimum max maximum count sd std stdev stddev "
             "standarddeviation se sem stderr standarderror var variance ci halfwidth "
             "mittelwert summe gesamt moyenne promedio") ||
         is_among(letters, kGroupLabels) ||
         is_among(words.substr(0, words.find(' ')), kGroupLabels) ||
         is_among(words.substr(words.rfind(' ') + 1), kGroupLabels);
}

bool is_among(std::string_view word, std::string_view words) {
  return !word.empty() && match_prefix(word, words) == word.size();
}

std::size_t match_prefix(std::string_view text, std::string_view prefixes) {
  std::size_t max_length = 0;
  if (text.empty()) return 0;
  for (std::size_t start = prefixes.find(text[0]); start != std::string_view::npos;
       start = prefixes.find(text[0], start + 1)) {
    if (start > 0 && prefixes[start - 1] != ' ') continue;
    const std::string_view prefix = prefixes.substr(start, prefixes.find(' ', start) - start);
    if (text.starts_with(prefix)) max_length = std::max(max_length, prefix.size());
  }
  return max_length;
}

std::size_t count_leading_digits(std::string_view text) {
  return std::ranges::find_if_not(text, is_digit) - text.begin();
}

bool looks_like_formula(std::string_view cell) {
  cell.remove_prefix(std::min(cell.find_first_not_of('\''), cell.size()));
  return match_prefix(cell, "\t \r \n") > 0 ||
         match_prefix(trim_cell(cell), "= + - @ ＝ ＋ － ＠") > 0;
}

}  // namespace sonde
