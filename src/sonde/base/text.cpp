#include "sonde/base/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <vector>

namespace sonde {

std::size_t compute_edit_distance(std::string_view a, std::string_view b) {
  std::vector distance(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& best = distance[i][j];
      if (i == 0 || j == 0) {
        best = i + j;
        continue;
      }
      best = std::min({distance[i - 1][j] + 1, distance[i][j - 1] + 1,
                       distance[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        best = std::min(best, distance[i - 2][j - 2] + 1);
      }
    }
  }
  return distance[a.size()][b.size()];
}

std::string format_number(double value) {
  if (std::isnan(value)) return "nan";
  if (value == 0) return "0";
  char buffer[40];
  char* const end = buffer + sizeof buffer;
  // An integer factor must never reach a simulator as 1e+06.
  const bool is_integer = std::abs(value) < 1e19 && value == std::trunc(value);
  const auto written = is_integer ? std::to_chars(buffer, end, value, std::chars_format::fixed)
                                  : std::to_chars(buffer, end, value);
  return {buffer, written.ptr};
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (text.empty()) return std::nullopt;
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (end != text.data() + text.size()) return std::nullopt;
  if (error == std::errc::result_out_of_range) {
    const std::size_t exponent = text.find_first_of("eE");
    const bool tiny = exponent != std::string_view::npos
                          ? text[exponent + 1] == '-'
                          : text.find('.') < text.find_first_of("123456789");
    return std::copysign(tiny ? 0.0 : HUGE_VAL, text.front() == '-' ? -1.0 : 1.0);
  }
  return value;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kBlank = " \t\r\n\f\v";
  const std::size_t first = text.find_first_not_of(kBlank);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kBlank) - first + 1);
}

std::string to_lower(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return lower;
}

std::string join(std::span<const std::string> items, std::string_view separator) {
  std::string joined;
  for (const std::string& item : items) {
    if (&item != items.data()) joined += separator;
    joined += item;
  }
  return joined;
}

std::string make_printable(std::string_view text, std::size_t limit) {
  std::size_t length = std::min(text.size(), limit);
  // Never cut a UTF-8 character in two.
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  std::string safe;
  for (const unsigned char c : text.substr(0, length)) {
    if (c < 0x20 || c == 0x7F) {
      safe += fmt::format("\\x{:02x}", c);
    } else {
      safe += static_cast<char>(c);
    }
  }
  return length < text.size() ? safe + "..." : safe;
}

std::string pluralize(long long count, std::string_view noun) {
  const bool takes_es = noun.ends_with("ch") || noun.ends_with('s');
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : takes_es ? "es" : "s");
}

std::string find_nearest_word(std::string_view word, std::span<const std::string> known) {
  constexpr std::size_t kMaxComparedLength = 64;  // Keeps the cost small whatever the input.
  const std::string requested = to_lower(word.substr(0, kMaxComparedLength));
  std::string nearest;
  std::size_t min_edits = std::string::npos;
  for (const std::string& candidate : known) {
    const std::size_t edits =
        compute_edit_distance(requested, to_lower(candidate.substr(0, kMaxComparedLength)));
    if (edits < min_edits) {
      min_edits = edits;
      nearest = candidate;
    }
  }
  return nearest;
}

}  // namespace sonde
