#include "sonde/render/layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace sonde {
namespace {

/// Characters, not bytes, and without ANSI escape sequences.
std::size_t compute_display_width(std::string_view text) {
  std::size_t width = 0;
  bool in_escape = false;
  for (const char byte : text) {
    in_escape = in_escape || byte == '\x1b';
    if (!in_escape && !is_utf8_continuation(byte)) ++width;
    if (byte == 'm') in_escape = false;
  }
  return width;
}

}  // namespace

std::string TextStyle::apply(std::string_view text, Style style) const {
  return colour ? fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(style), text)
                : std::string(text);
}

std::string align_columns(const TextRows& rows, std::size_t indent) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t j = 0; j < row.size(); ++j) {
      widths[j] = std::max(widths[j], compute_display_width(row[j]));
    }
  }
  std::string text;
  for (const auto& row : rows) {
    std::string line(indent, ' ');
    for (std::size_t j = 0; j < row.size(); ++j) {
      line += row[j];
      line.append(widths[j] - compute_display_width(row[j]) + 2, ' ');
    }
    line.erase(line.find_last_not_of(' ') + 1);
    text += line + "\n";
  }
  return text;
}

std::string wrap_text(std::string_view text, std::size_t width, std::size_t indent) {
  const std::string line_break = "\n" + std::string(indent, ' ');
  std::string result;
  std::size_t column = indent;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find_first_of(" \n", start), text.size());
    const std::string_view word = text.substr(start, end - start);
    if (column > indent) {
      const bool fits = column + 1 + compute_display_width(word) <= width;
      result += fits ? " " : line_break;
      column = fits ? column + 1 : indent;
    }
    result += word;
    column += compute_display_width(word);
    if (end < text.size() && text[end] == '\n') {
      result += line_break;
      column = indent;
    }
    start = end + 1;
  }
  return result;
}

std::string format_duration(double seconds) {
  if (!(seconds < 1e15)) return "unknown";
  if (seconds < 9.95) return fmt::format("{:.1f}s", std::max(seconds, 0.0));
  const long long integer = std::llround(seconds);
  if (integer < 60) return fmt::format("{}s", integer);
  if (integer < 3600) return fmt::format("{}m {:02}s", integer / 60, integer % 60);
  if (integer < 86400) return fmt::format("{}h {:02}m", integer / 3600, integer / 60 % 60);
  return fmt::format("{}d {:02}h", integer / 86400, integer / 3600 % 24);
}

}  // namespace sonde
