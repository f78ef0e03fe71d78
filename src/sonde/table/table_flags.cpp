#include <fmt/format.h>

#include <charconv>

#include "sonde/base/error.h"
#include "sonde/base/named.h"
#include "sonde/base/text.h"
#include "sonde/table/table.h"

namespace sonde {
namespace {

constexpr auto kDelimiters = std::to_array<Named<char>>({
    {"comma", ','},
    {"semicolon", ';'},
    {"tab", '\t'},
    {"\\t", '\t'},
    {"space", ' '},
    {"pipe", '|'},
});

constexpr auto kDecimalMarks = std::to_array<Named<char>>(
    {{"point", '.'}, {"dot", '.'}, {".", '.'}, {"comma", ','}, {",", ','}});

template <class Value>
Value require_flag_value(std::optional<Value> value, std::string_view flag, std::string_view text,
                         std::string_view allowed) {
  if (value) return *value;
  throw InputError(fmt::format("{} cannot be '{}'; give {}", flag, make_printable(text), allowed));
}

}  // namespace

TableOptions parse_table_flags(std::string_view delimiter, std::string_view decimal,
                               std::string_view header_line, std::string_view encoding) {
  TableOptions options;
  if (!delimiter.empty()) {
    const bool is_literal = delimiter.size() == 1 && delimiter.find_first_of("\"\r\n") != 0;
    options.delimiter = require_flag_value(
        is_literal ? delimiter[0] : parse_enum(kDelimiters, to_lower(delimiter)), "--delimiter",
        delimiter, "comma, semicolon, tab, space, pipe or one character");
  }
  if (!decimal.empty()) {
    options.decimal = require_flag_value(parse_enum(kDecimalMarks, to_lower(decimal)), "--decimal",
                                         decimal, "point or comma");
  }
  if (!header_line.empty()) {
    std::size_t line = 0;
    const char* const end = header_line.data() + header_line.size();
    const bool valid = std::from_chars(header_line.data(), end, line).ptr == end && line > 0;
    options.header_line =
        require_flag_value(valid ? std::optional(line) : std::nullopt, "--header-line", header_line,
                           "a line number, counting from 1");
  }
  if (!encoding.empty() && encoding != "auto") {
    const std::string name(encoding);
    options.encoding = require_flag_value(
        is_known_encoding(name) ? std::optional(name) : std::nullopt, "--encoding", name,
        "utf-8, utf-16le, windows-1252, windows-1251, shift_jis, gbk or another IANA name");
  }
  return options;
}

}  // namespace sonde
