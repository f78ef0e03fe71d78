// yaml-cpp's emitter does not preserve a scalar's spelling and quoting, which are significant here.
#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/yaml/node.h"

namespace sonde {
namespace {

std::string format_yaml_scalar(const std::string& text, bool quoted) {
  const auto is_safe = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           std::string_view("_.+-/").find(c) != std::string_view::npos;
  };
  const bool is_only_punctuation = text.find_first_not_of("-.") == std::string::npos;
  if (!quoted && !is_only_punctuation && to_lower(text) != "null" &&
      std::all_of(text.begin(), text.end(), is_safe)) {
    return text;
  }
  std::string text_value = "\"";
  for (const unsigned char c : text) {
    if (c == '\n') {
      text_value += "\\n";
    } else if (c < 0x20 || c == 0x7F) {
      text_value += fmt::format("\\x{:02x}", c);
    } else {
      if (c == '"' || c == '\\') text_value += '\\';
      text_value += static_cast<char>(c);
    }
  }
  return text_value + '"';
}

std::string format_yaml_flow(const Node& node) {
  if (node.is_scalar()) return format_yaml_scalar(node.text(), node.is_quoted());
  if (node.is_null()) return node.is_blank() ? "~" : node.text();
  std::vector<std::string> parts;
  for (const Node& entry : node.is_map() ? node.entries() : node.items()) {
    parts.push_back((node.is_map() ? format_yaml_scalar(entry.key(), false) + ": " : "") +
                    format_yaml_flow(entry));
  }
  return node.is_map() ? "{" + join(parts) + "}" : "[" + join(parts) + "]";
}

// The first two levels use block style, and deeper levels flow style.
void write_block(const Node& node, std::size_t depth, std::string& out) {
  for (const Node& entry : node.entries()) {
    out += std::string(2 * depth, ' ') + format_yaml_scalar(entry.key(), false) + ":";
    if (depth == 0 && entry.is_map() && !entry.entries().empty()) {
      out += '\n';
      write_block(entry, depth + 1, out);
    } else {
      out += " " + format_yaml_flow(entry) + "\n";
    }
  }
}

}  // namespace

std::string Node::to_yaml() const {
  if (!is_map() || children_.empty()) return format_yaml_flow(*this) + "\n";
  std::string out;
  write_block(*this, 0, out);
  return out;
}

}  // namespace sonde
