// Substitutes a run's values into commands and templates. Substituted values are not rescanned.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace sonde::sim {

using Placeholders = std::map<std::string, std::string, std::less<>>;

/// A pair of braces with none between them.
struct BraceSpan {
  std::string_view content;
  /// As in {{name}}.
  bool is_doubled = false;
};
std::vector<BraceSpan> find_brace_spans(std::string_view text);
bool is_placeholder_name(std::string_view text);

/// Substitutes each {name} in `argument`. "{{" and "}}" are literal braces; a name that is not in
/// `values` is left unchanged.
std::string fill_argument(std::string_view argument, const Placeholders& values);
std::vector<std::string> fill_arguments(std::span<const std::string> arguments,
                                        const Placeholders& values);

/// Returns the placeholders in `argument` that are valid names but are not in `values`.
std::vector<std::string> find_unknown_placeholders(std::string_view argument,
                                                   const Placeholders& values);

/// Substitutes each {name} in a template, and turns {{name}} into {name}. Other braces are
/// unchanged.
std::string fill_template(std::string_view text, const Placeholders& values);

/// Quotes `argument` for a POSIX shell.
std::string quote_shell_argument(std::string_view argument);
/// Joins `arguments` into a line that a shell splits into the same arguments.
std::string format_shell_command(std::span<const std::string> arguments);

}  // namespace sonde::sim
