#include "sonde/commands/arguments.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde::commands {
namespace {

std::optional<std::int64_t> parse_integer(const std::string& text) {
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size()) return value;
  const std::optional<double> number = parse_number(text);  // Such as 1e4.
  if (!number || *number != std::trunc(*number) || std::abs(*number) > 0x1p53) return std::nullopt;
  return static_cast<std::int64_t>(*number);
}

}  // namespace

std::optional<std::string> Arguments::get_text(const std::string& option) const {
  const auto found = options.find(option);
  if (found == options.end() || found->second.empty()) return std::nullopt;
  return found->second.back();
}

std::vector<std::string> Arguments::get_all(const std::string& option) const {
  return has(option) ? options.at(option) : std::vector<std::string>{};
}

std::vector<std::string> Arguments::get_list(const std::string& option) const {
  std::vector<std::string> items;
  for (const std::string_view value : get_all(option)) {
    for (std::size_t start = 0; start <= value.size();) {
      const std::size_t end = std::min(value.find(',', start), value.size());
      const std::string_view item = trim(value.substr(start, end - start));
      if (item.empty()) {
        throw InputError(fmt::format("--{} needs names with commas between them, but got '{}'",
                                     option, make_printable(value)));
      }
      items.emplace_back(item);
      start = end + 1;
    }
  }
  return items;
}

std::optional<std::int64_t> Arguments::get_integer(const std::string& option,
                                                   std::int64_t min_value,
                                                   std::int64_t max_value) const {
  const std::optional<std::string> given = get_text(option);
  if (!given) return std::nullopt;
  const std::optional<std::int64_t> value = parse_integer(*given);
  if (value && *value >= min_value && *value <= max_value) return value;
  const std::string range = max_value == std::numeric_limits<std::int64_t>::max()
                                ? fmt::format("of at least {}", min_value)
                                : fmt::format("from {} to {}", min_value, max_value);
  throw InputError(fmt::format("--{} needs a whole number {}, but got '{}'", option, range,
                               make_printable(*given)));
}

std::optional<double> Arguments::get_positive(const std::string& option) const {
  const std::optional<std::string> given = get_text(option);
  if (!given) return std::nullopt;
  const std::optional<double> value = parse_number(*given);
  if (value && std::isfinite(*value) && *value > 0) return value;
  throw InputError(
      fmt::format("--{} needs a number above zero, but got '{}'", option, make_printable(*given)));
}

}  // namespace sonde::commands
