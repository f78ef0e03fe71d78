// Reading a node's values.
#include "sonde/yaml/node.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "sonde/base/text.h"

namespace sonde {
namespace {

constexpr auto kBooleanNames = std::to_array<Named<bool>>(
    {{"true", true}, {"false", false}, {"yes", true}, {"no", false}, {"on", true}, {"off", false}});

constexpr auto kSecondsPerUnit =
    std::to_array<Named<double>>({{"", 1}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}});

std::string remove_underscores(std::string text) {
  if (!text.starts_with('_')) std::erase(text, '_');
  return text;
}

std::string suggest_key_fix(const Node& entry, std::span<const std::string> allowed_keys) {
  const std::string& key = entry.key();
  if (entry.is_null() && parse_number(key)) {
    return "a comma ends a value here, so write numbers with a decimal point and no commas";
  }
  if (key.find_first_of(":=") != std::string::npos) return "put a colon and a space after the key";
  return fmt::format("did you mean '{}'?", make_printable(find_nearest_word(key, allowed_keys)));
}

}  // namespace

const std::string& Node::text() const {
  if (!is_scalar() && text_.empty()) {
    if (is_map() && children_.size() == 1 && children_[0].is_null()) {
      fail(fmt::format("YAML reads braces as a map; put them in quotes, as in \"{{{}}}\"",
                       make_printable(children_[0].key_)));
    }
    fail_type_mismatch("one word or one string");
  }
  return text_;
}

double Node::number() const {
  const std::optional<double> value = parse_number(remove_underscores(text_));
  if (value && std::isfinite(*value)) return *value;
  if (text_.find(',') != std::string::npos)
    fail_type_mismatch("a number with no comma, such as 1250.5");
  fail_type_mismatch(value ? "a finite number" : "a number");
}

double Node::positive() const {
  const double value = number();
  if (value <= 0) fail_type_mismatch("a number above 0");
  return value;
}

std::int64_t Node::integer(std::int64_t min_value, std::int64_t max_value) const {
  const std::string digits = remove_underscores(text_);
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (error != std::errc() || end != digits.data() + digits.size()) {
    const std::optional<double> real = parse_number(digits);
    if (!real || *real != std::trunc(*real)) fail_type_mismatch("a whole number");
    if (std::abs(*real) >= 0x1p63)
      fail_type_mismatch(fmt::format("a number from {} to {}", min_value, max_value));
    value = static_cast<std::int64_t>(*real);
  }
  if (value < min_value)
    fail_type_mismatch(fmt::format("a whole number of at least {}", min_value));
  if (value > max_value) fail_type_mismatch(fmt::format("a whole number of at most {}", max_value));
  return value;
}

int Node::count(int min_value, int max_value) const {
  return static_cast<int>(integer(min_value, max_value));
}

bool Node::boolean() const {
  if (const std::optional<bool> flag = parse_enum(kBooleanNames, to_lower(text_))) return *flag;
  fail_type_mismatch("true or false");
}

double Node::seconds() const {
  const std::string_view text_value = text_;
  const std::size_t length = text_value.find_last_of("0123456789.") + 1;
  const double amount = parse_number(text_value.substr(0, length)).value_or(0);
  const double duration =
      amount * parse_enum(kSecondsPerUnit, trim(text_value.substr(length))).value_or(0);
  if (!(duration > 0) || !std::isfinite(duration)) {
    fail_type_mismatch("a duration above 0 in s, m, h or d, such as 0.3s, 10m or 1.5h");
  }
  return duration;
}

std::size_t Node::choice(std::span<const std::string> choices) const {
  if (!is_scalar() && text_.empty())
    fail_type_mismatch("one of: " + make_printable(join(choices), 400));
  const auto match = std::find(choices.begin(), choices.end(), text_);
  if (match != choices.end()) return match - choices.begin();
  fail(fmt::format("unknown value '{}'; did you mean '{}'? The choices are: {}",
                   make_printable(text_), make_printable(find_nearest_word(text_, choices)),
                   make_printable(join(choices), 400)));
}

std::span<const Node> Node::items() const {
  if (is_map()) fail_type_mismatch("a list, such as [a, b]");
  return is_scalar() ? std::span(this, 1) : std::span(children_);
}

std::span<const Node> Node::entries() const {
  if (is_scalar() || is_list()) fail_type_mismatch("names with values, such as {name: value}");
  return children_;
}

const Node* Node::find(std::string_view key) const {
  for (const Node& entry : entries()) {
    if (entry.key_ == key) return entry.is_null() ? nullptr : &entry;
  }
  return nullptr;
}

const Node& Node::at(std::string_view key) const {
  if (const Node* entry = find(key)) return *entry;
  fail(fmt::format("the key '{}' is missing or has no value; add it", key));
}

void Node::allow_keys(std::span<const std::string> allowed_keys) const {
  const std::string keys = make_printable(join(allowed_keys), 400);
  if (is_scalar() || is_list()) {
    fail_type_mismatch(fmt::format("keys with values, as in {{{}: {}}}\n  The keys here are: {}",
                                   allowed_keys.empty() ? "key" : allowed_keys[0],
                                   is_list() ? "..." : make_printable(text_), keys));
  }
  for (const Node& entry : children_) {
    if (std::find(allowed_keys.begin(), allowed_keys.end(), entry.key_) != allowed_keys.end())
      continue;
    entry.fail(fmt::format("unknown key '{}'; {}\n  The keys here are: {}",
                           make_printable(entry.key_), suggest_key_fix(entry, allowed_keys), keys));
  }
}

void Node::allow_keys(std::initializer_list<std::string> allowed_keys) const {
  allow_keys(std::span(allowed_keys.begin(), allowed_keys.size()));
}

void Node::fail(std::string_view message) const {
  std::string location = source_ ? *source_ : "";
  if (line_ > 0) location += fmt::format(":{}", line_);
  if (!path_.empty()) location += (location.empty() ? "" : ": ") + path_;
  throw InputError(location + (location.empty() ? "" : ": ") + std::string(message));
}

void Node::fail_at(std::string_view path, std::string_view message) const {
  if (path.empty()) fail(message);
  for (const Node& entry : children_) {
    const std::string& key = entry.key_;
    if (path == key) entry.fail(message);
    if (path.starts_with(key + '.')) entry.fail_at(path.substr(key.size() + 1), message);
  }
  Node absent;
  absent.source_ = source_;
  absent.line_ = line_;
  absent.path_ = get_child_path(path);
  absent.fail(message);
}

void Node::fail_type_mismatch(std::string_view expected) const {
  std::string actual = fmt::format("'{}'", make_printable(text_));
  if (!is_scalar()) actual = is_list() ? "a list" : is_map() ? "a map" : "nothing";
  fail(fmt::format("found {}, but expected {}", actual, expected));
}

}  // namespace sonde
