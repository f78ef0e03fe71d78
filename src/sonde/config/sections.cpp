#include "sonde/config/sections.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/config/columns.h"

namespace sonde {

std::optional<std::string> check_name(std::string_view name) {
  if (name.empty()) return "a name cannot be empty";
  if (name.size() > kMaxNameBytes) {
    return fmt::format("the name is longer than the limit of {} bytes; shorten it", kMaxNameBytes);
  }
  const auto is_forbidden = [](unsigned char c) { return c < 0x20; };
  if (trim(name) != name || std::any_of(name.begin(), name.end(), is_forbidden)) {
    return fmt::format(
        "the name '{}' has control characters or spaces at its ends; "
        "rename it",
        make_printable(name));
  }
  if (is_reserved_column(name) || name == "study_dir" || name == "run_dir") {
    return fmt::format(
        "the name '{0}' is reserved for one of sonde's own columns or placeholders; "
        "rename it, say to sim_{0}",
        name);
  }
  return std::nullopt;
}

void check_limit(const Node& node, std::size_t count, std::size_t limit, std::string_view what) {
  if (count > limit) {
    node.fail(fmt::format("{} {} are more than the limit of {}; use fewer", count, what, limit));
  }
}

void reject_keys(const Node& node, std::initializer_list<std::string_view> keys,
                 std::string_view required) {
  for (const std::string_view key : keys) {
    if (const Node* value = node.find(key)) {
      value->fail(fmt::format("'{}' is only for a factor with `{}`; remove it", key, required));
    }
  }
}

double read_range_end(const Node& node) {
  const std::string token = node.is_scalar() ? to_lower(node.text()) : "";
  for (const std::string name : {".inf", "inf"}) {
    if (token == name || token == "+" + name) return kInfinity;
    if (token == "-" + name) return -kInfinity;
  }
  if (node.is_null()) node.fail("an end is missing; write .inf or -.inf where there is none");
  return node.number();
}

std::pair<double, double> read_interval(const Node& node, bool allows_infinity) {
  if (!node.is_list() || node.items().size() != 2) {
    node.fail("expected two numbers, as in [1.5, 2.0], with points for decimal marks");
  }
  const auto read_end = [&](const Node& end) {
    return (allows_infinity ? read_range_end(end) : end.number()) + 0.0;
  };
  const double lower = read_end(node.items()[0]);
  const double upper = read_end(node.items()[1]);
  if (lower > upper) {
    node.fail(fmt::format("the range is reversed; put the lower end first: [{}, {}]",
                          format_number(upper), format_number(lower)));
  }
  return {lower, upper};
}

const Node* find_unless_auto(const Node& section, std::string_view key) {
  const Node* value = section.find(key);
  return value && value->is_scalar() && value->text() == "auto" ? nullptr : value;
}

void read_key(const Node& section, std::string_view key, bool& field) {
  if (const Node* value = section.find(key)) field = value->boolean();
}

void read_key(const Node& section, std::string_view key, std::string& field) {
  if (const Node* value = section.find(key)) field = value->text();
}

void read_key(const Node& section, std::string_view key, std::optional<int>& field) {
  if (const Node* value = find_unless_auto(section, key)) field = value->count();
}

void read_key(const Node& section, std::string_view key, std::optional<std::int64_t>& field) {
  if (const Node* value = section.find(key)) field = value->integer(1);
}

void read_key(const Node& section, std::string_view key, std::optional<double>& field) {
  if (const Node* value = section.find(key)) field = value->positive();
}

const std::string& read_formula(const Node& node) {
  const std::string& text = node.text();
  const auto count = [&](char c) { return std::count(text.begin(), text.end(), c); };
  if (!node.is_quoted() && count('(') > count(')') && count(',') == 0) {
    node.fail(
        fmt::format("'{}' lacks a ')'; add it or, if a comma has cut the formula short, put "
                    "the whole formula in quotes",
                    make_printable(text)));
  }
  return text;
}

std::vector<std::string> read_strings(const Node& list) {
  std::vector<std::string> texts;
  for (const Node& item : list.items()) texts.push_back(item.text());
  return texts;
}

}  // namespace sonde
