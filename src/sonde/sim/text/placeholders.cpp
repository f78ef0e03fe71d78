#include "sonde/sim/text/placeholders.h"

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

// Returns the text between the leading brace of `text` and its closing brace; empty if another
// brace opens first.
std::string_view get_braced_text(std::string_view text) {
  if (!text.starts_with('{')) return {};
  const std::size_t close = text.find_first_of("{}", 1);
  if (close == std::string_view::npos || text[close] == '{') return {};
  return text.substr(1, close - 1);
}

bool is_word_character(char c) { return is_letter(c) || is_digit(c) || c == '.' || c == '-'; }

std::string fill_placeholders(std::string_view argument, const Placeholders& values,
                              std::vector<std::string>& unknown_names) {
  std::string filled;
  // Counts literal single braces, as in {"a": {"b": 1}}, whose "}}" is not an escape.
  int open_brace_count = 0;
  while (!argument.empty()) {
    const std::string_view name = get_braced_text(argument);
    std::size_t consumed_count = 1;
    if (argument.starts_with("{{") || (argument.starts_with("}}") && open_brace_count == 0)) {
      filled += argument.front();
      consumed_count = 2;
    } else if (const auto value = values.find(name); value != values.end()) {
      filled += value->second;
      consumed_count = name.size() + 2;
    } else {
      if (is_placeholder_name(name)) unknown_names.emplace_back(name);
      if (argument.front() == '{') ++open_brace_count;
      if (argument.front() == '}' && open_brace_count > 0) --open_brace_count;
      filled += argument.front();
    }
    argument.remove_prefix(std::min(consumed_count, argument.size()));
  }
  return filled;
}

}  // namespace

bool is_placeholder_name(std::string_view text) {
  return !text.empty() && is_letter(text.front()) && std::ranges::all_of(text, is_word_character);
}

std::vector<BraceSpan> find_brace_spans(std::string_view text) {
  std::vector<BraceSpan> spans;
  for (std::size_t position = text.find('{'); position != std::string_view::npos;
       position = text.find('{', position + 1)) {
    const std::string_view content = get_braced_text(text.substr(position));
    if (content.empty()) continue;
    const bool has_second_closing_brace =
        text.substr(position + content.size() + 2).starts_with('}');
    spans.push_back(
        {content, position > 0 && text[position - 1] == '{' && has_second_closing_brace});
  }
  return spans;
}

std::string fill_argument(std::string_view argument, const Placeholders& values) {
  std::vector<std::string> unknown_names;
  return fill_placeholders(argument, values, unknown_names);
}

std::vector<std::string> fill_arguments(std::span<const std::string> arguments,
                                        const Placeholders& values) {
  std::vector<std::string> filled;
  filled.reserve(arguments.size());
  for (const std::string& argument : arguments) filled.push_back(fill_argument(argument, values));
  return filled;
}

std::vector<std::string> find_unknown_placeholders(std::string_view argument,
                                                   const Placeholders& values) {
  std::vector<std::string> unknown_names;
  fill_placeholders(argument, values, unknown_names);
  return unknown_names;
}

std::string fill_template(std::string_view text, const Placeholders& values) {
  std::string filled;
  std::size_t copied_count = 0;
  for (const auto& [name, is_doubled] : find_brace_spans(text)) {
    const auto value = values.find(name);
    if (value == values.end()) continue;
    const std::size_t position = name.data() - 1 - text.data();
    filled.append(text.substr(copied_count, position - copied_count))
        .append(is_doubled ? name : value->second);
    copied_count = position + name.size() + 2;
  }
  return filled.append(text.substr(copied_count));
}

std::string quote_shell_argument(std::string_view argument) {
  const auto is_safe = [](char c) {
    return is_word_character(c) || std::string_view("/=:,+@%").find(c) != std::string_view::npos;
  };
  if (!argument.empty() && std::ranges::all_of(argument, is_safe)) return std::string(argument);
  std::string quoted = "'";
  for (const char c : argument) quoted += c == '\'' ? R"('\'')" : std::string(1, c);
  return quoted + "'";
}

std::string format_shell_command(std::span<const std::string> arguments) {
  std::vector<std::string> quoted;
  quoted.reserve(arguments.size());
  for (const std::string& argument : arguments) quoted.push_back(quote_shell_argument(argument));
  return join(quoted, " ");
}

}  // namespace sonde::sim
