#include "sonde/sim/text/json_object.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "sonde/base/text.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxMemberCount = 100'000;
constexpr std::size_t kMaxJsonDepth = 32;
constexpr std::size_t kMaxVisitedArrayBytes = 400;

// Python prints a dict with single quotes.
bool is_quote(char c) { return c == '"' || c == '\''; }

bool is_string(std::string_view value) {
  return value.size() >= 2 && is_quote(value.front()) && value.back() == value.front();
}

// Consumes `text` up to the first `separator` outside strings and brackets, or to its end. Returns
// empty if a string or a bracket is unclosed.
std::string_view consume_until(std::string_view& text, char separator) {
  std::size_t depth = 0;
  char quote = 0;
  std::size_t end = 0;
  for (; end < text.size(); ++end) {
    const char c = text[end];
    if (quote != 0) {
      if (c == '\\') ++end;
      if (c == quote) quote = 0;
    } else if (is_quote(c)) {
      quote = c;
    } else if (c == '[' || c == '{' || c == '(') {
      ++depth;
    } else if (c == ']' || c == '}' || c == ')') {
      if (depth-- == 0) return {};
    } else if (c == separator && depth == 0) {
      break;
    }
  }
  if (quote != 0 || depth > 0) return {};
  const std::string_view consumed = trim(text.substr(0, end));
  text.remove_prefix(std::min(end + 1, text.size()));
  return consumed;
}

// Python's dicts may have numbers for keys.
bool is_key(std::string_view key) { return is_string(key) || parse_float(key); }

class JsonWalker {
 public:
  explicit JsonWalker(const JsonVisitor& visit) : visit_(visit) {}

  bool visit_children(std::string_view text) {
    if (const std::optional<JsonObject> object = JsonObject::parse(text)) {
      for (const auto& [key, value] : object->members()) visit_child(key, value);
      return true;
    }
    if (!text.starts_with('[') || !text.ends_with(']')) return false;
    text = trim(text.substr(1, text.size() - 2));
    if (!text.starts_with('{') && (path_.empty() || text.size() > kMaxVisitedArrayBytes))
      return false;
    std::vector<std::string_view> items;
    while (!trim(text).empty()) {
      if (items.emplace_back(consume_until(text, ',')).empty() || items.size() > kMaxMemberCount) {
        return false;
      }
    }
    for (std::size_t i = 0; i < items.size(); ++i) visit_child(std::to_string(i), items[i]);
    return true;
  }

 private:
  void visit_child(const std::string& key, std::string_view value) {
    visit_(path_, key, value);
    if (path_.size() == kMaxJsonDepth) return;
    path_.push_back(key);
    visit_children(value);
    path_.pop_back();
  }

  const JsonVisitor& visit_;
  std::vector<std::string> path_;
};

}  // namespace

std::optional<JsonObject> JsonObject::parse(std::string_view text) {
  if (!text.starts_with('{') || !text.ends_with('}')) return std::nullopt;
  text = text.substr(1, text.size() - 2);
  JsonObject object;
  while (!trim(text).empty()) {
    const std::string_view key = consume_until(text, ':');
    const std::string_view value = consume_until(text, ',');
    if (!is_key(key) || value.empty() || object.size() == kMaxMemberCount) return std::nullopt;
    object.members_.emplace_back(unquote_json(key), value);
  }
  return object;
}

std::optional<std::string_view> JsonObject::find(std::string_view key) const {
  const auto last = std::find_if(members_.rbegin(), members_.rend(),
                                 [&](const auto& member) { return member.first == key; });
  return last != members_.rend() ? std::optional(last->second) : std::nullopt;
}

bool visit_json(std::string_view text, const JsonVisitor& visit) {
  return JsonWalker(visit).visit_children(text);
}

ParsedValues parse_json_values(std::string_view text) {
  ParsedValues parsed_values;
  visit_json(text, [&](auto parents, const std::string& key, std::string_view value) {
    if (parents.empty()) {
      parsed_values[key] = ParsedValue::parse(value);
    } else if (parsed_values.size() < kMaxMemberCount) {
      parsed_values.try_emplace(join(parents, ".") + '.' + key, ParsedValue::parse(value));
    }
  });
  return parsed_values;
}

std::string normalize_json_path(std::string_view from) {
  std::string path(from.substr(from.starts_with("$.") ? 2 : 0));
  std::ranges::replace(path, '[', '.');
  std::erase(path, ']');
  return path;
}

std::string quote_json(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string unquote_json(std::string_view value) {
  if (!is_string(value)) return std::string(value);
  if (value.find('\\') != std::string_view::npos) {
    const auto parsed = nlohmann::json::parse(value, nullptr, false);
    if (parsed.is_string()) return parsed.get<std::string>();
  }
  return std::string(value.substr(1, value.size() - 2));
}

std::string format_json_value(const Parameter& parameter) {
  if (parameter.kind == ValueKind::boolean) return to_lower(parameter.text);
  if (parameter.kind == ValueKind::number) {
    // The original text if it is valid JSON, which keeps every digit of a 64-bit integer.
    if (nlohmann::json::accept(parameter.text)) return parameter.text;
    const std::optional<double> number = parse_number(parameter.text);
    if (number && std::isfinite(*number)) return format_number(*number);
  }
  return quote_json(parameter.text);
}

}  // namespace sonde::sim
