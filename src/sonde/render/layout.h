// Plain-text layout.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sonde {

/// The values are ANSI SGR codes.
enum class Style { bold = 1, faint = 2, red = 31, green = 32, yellow = 33 };

/// The capabilities of the output stream. The default is a file.
struct TextStyle {
  bool terminal = false;
  bool colour = false;
  std::size_t columns = 80;

  std::string apply(std::string_view text, Style style) const;
};

using TextRows = std::vector<std::vector<std::string>>;

/// Lines of left-aligned columns, two spaces apart.
std::string align_columns(const TextRows& rows, std::size_t indent = 0);
/// Breaks lines between words. Lines after the first start with `indent` spaces.
std::string wrap_text(std::string_view text, std::size_t width, std::size_t indent = 0);
/// "0.4s", "12m 05s", "3d 04h".
std::string format_duration(double seconds);

/// Whether a byte of UTF-8 is not the first of its character.
inline bool is_utf8_continuation(char byte) { return (byte & 0xC0) == 0x80; }

}  // namespace sonde
