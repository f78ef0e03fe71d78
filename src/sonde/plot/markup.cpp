#include "sonde/plot/markup.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace sonde::plot {
namespace {

constexpr char32_t kReplacement = 0xFFFD;
constexpr double kLetterWidth = 6.9;

struct Character {
  char32_t code = kReplacement;
  std::size_t bytes = 1;
};

Character decode_first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return {lead, 1};
  const std::size_t bytes = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < bytes) return {};
  char32_t code = lead & (0x7FU >> bytes);
  for (std::size_t i = 1; i < bytes; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xC0U) != 0x80) return {};
    code = code << 6U | (next & 0x3FU);
  }
  constexpr std::array<char32_t, 5> kMinCodePoint = {0, 0, 0x80, 0x800, 0x10000};
  if (code < kMinCodePoint.at(bytes) || code > 0x10FFFF) return {};
  return {code, bytes};
}

bool is_safe_character(char32_t code) {
  const auto within = [code](char32_t first, char32_t last) {
    return code >= first && code <= last;
  };
  const bool control = code < 0x20 || within(0x7F, 0x9F);
  const bool directional = within(0x202A, 0x202E) || within(0x2066, 0x2069);
  return !control && !directional && !within(0xD800, 0xDFFF) && !within(kReplacement, 0xFFFF);
}

double estimate_character_width(char32_t code) {
  constexpr char32_t kFirstIdeograph = 0x2E80;
  if (code >= kFirstIdeograph) return 1.8 * kLetterWidth;
  if (code == ' ' || code == '.' || code == ',') return 0.6 * kLetterWidth;
  return code >= '0' && code <= 'Z' ? 1.15 * kLetterWidth : kLetterWidth;
}

}  // namespace

std::string escape(std::string_view text) {
  constexpr std::string_view kSpecial = "&<>\"'\n\t";
  constexpr std::array kEscapes = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;", "\n", "\t"};
  std::string escaped;
  escaped.reserve(text.size());
  while (!text.empty()) {
    const Character character = decode_first_character(text);
    if (const std::size_t index = kSpecial.find(text.front()); index != std::string_view::npos) {
      escaped += kEscapes.at(index);
    } else {
      escaped += is_safe_character(character.code) ? text.substr(0, character.bytes) : "\uFFFD";
    }
    text.remove_prefix(character.bytes);
  }
  return escaped;
}

double estimate_text_width(std::string_view text) {
  double width = 0;
  while (!text.empty()) {
    const Character character = decode_first_character(text);
    width += estimate_character_width(character.code);
    text.remove_prefix(character.bytes);
  }
  return width;
}

std::string truncate_middle(std::string_view text, double width) {
  if (estimate_text_width(text) <= width) return std::string(text);
  // Similar names often differ only at their ends, so the middle is elided.
  const double half = (width - 1.5 * kLetterWidth) / 2;
  const double total = estimate_text_width(text);
  std::string head;
  std::string tail;
  for (double before = 0; !text.empty();) {
    const Character character = decode_first_character(text);
    const double after = before + estimate_character_width(character.code);
    if (after <= half) head += text.substr(0, character.bytes);
    if (total - before <= half) tail += text.substr(0, character.bytes);
    before = after;
    text.remove_prefix(character.bytes);
  }
  return head + "…" + tail;
}

std::string format_pixels(double value) {
  const long tenths = std::lround(std::clamp(value, -1e6, 1e6) * 10);
  std::string text = (tenths < 0 ? "-" : "") + std::to_string(std::abs(tenths) / 10);
  if (tenths % 10 != 0) text += "." + std::to_string(std::abs(tenths) % 10);
  return text;
}

}  // namespace sonde::plot
