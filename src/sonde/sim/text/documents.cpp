#include "sonde/sim/text/documents.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/sections.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxXmlBytes = 64 << 20;

// How surely a key identifies its object or element: 2 for name or id, 1 for flowId or port_name.
int rank_identifier_key(std::string_view key) {
  constexpr std::string_view kIdentifierKeys = "name id key label metric";
  std::size_t start = key.size();
  while (start > 1 && key[start - 2] != '_' && key[start - 2] != '-' &&
         !(key[start - 2] >= 'a' && key[start - 1] <= 'Z')) {
    --start;
  }
  if (key.empty() || !is_among(to_lower(key.substr(start - 1)), kIdentifierKeys)) return 0;
  return start == 1 ? 2 : 1;
}

// The value of the first best identifier among `members`; empty if there is none.
std::string_view find_identifier(const auto& members) {
  const auto rank = [](const auto& member) { return rank_identifier_key(member.first); };
  const auto best = std::ranges::max_element(members, {}, rank);
  return best != members.end() && rank(*best) > 0 ? std::string_view(best->second) : "";
}

std::string find_unit(const auto& members) {
  const auto unit =
      std::ranges::find_if(members, [](const auto& member) { return is_unit_key(member.first); });
  return unit != members.end() ? unquote_json(unit->second) : "";
}

// pandas writes a column with one row as {"0": 1.3}.
std::string_view unwrap_single_row(std::string_view value) {
  const std::optional<JsonObject> object = JsonObject::parse(value);
  return object && object->size() == 1 ? object->find("0").value_or(value) : value;
}

std::ptrdiff_t count_unclosed_brackets(std::string_view text) {
  std::ptrdiff_t depth = 0;
  char quote = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (quote != 0) {
      if (c == '\\') ++i;
      if (c == quote) quote = 0;
    } else if (c == '"' || c == '\'') {
      quote = c;
    } else {
      depth += c == '{' || c == '[' ? 1 : c == '}' || c == ']' ? -1 : 0;
    }
  }
  return depth;
}

}  // namespace

void JsonExtractor::read_line(const Line& line) {
  if (lines_.empty()) {
    if (read_single_line(line)) return;
    if (match_prefix(line.text, "{ [{") == 0 && line.text != "[") return on_plain_line_(line);
  }
  lines_.push_back({buffer_.size(), line});
  buffer_.append(line.text).push_back('\n');
  bracket_depth_ += count_unclosed_brackets(line.text);
  if (bracket_depth_ <= 0 ||
      buffer_.size() + lines_.size() * sizeof(BufferedLine) > get_max_line_length(fields_))
    finish();
}

Line JsonExtractor::get_line_at(std::size_t offset) const {
  auto [start, line] = std::ranges::upper_bound(lines_, offset, {}, &BufferedLine::offset)[-1];
  line.text = std::string_view(buffer_).substr(start, line.text.size());
  return line;
}

void JsonExtractor::finish() {
  if (!lines_.empty() && !emit_document(trim(buffer_), {.rule = Rule::key_value}, nullptr)) {
    for (const BufferedLine& buffered : lines_) {
      const Line line = get_line_at(buffered.offset);
      if (!read_single_line(line)) on_plain_line_(line);
    }
  }
  lines_.clear();
  buffer_.clear();
  bracket_depth_ = 0;
}

bool JsonExtractor::read_single_line(const Line& line) {
  std::string_view text = line.text;
  if (!text.ends_with('}') && !text.ends_with("}]") && !text.ends_with("})")) return false;
  Scope scope;
  if (const std::optional<JsonObject> object = JsonObject::parse(text)) {
    // A series that is printed by itself may be followed by an object with the other fields.
    scope.rule = has_every_field(text)                          ? Rule::json_record
                 : std::ranges::any_of(fields_, &Field::series) ? Rule::key_value
                                                                : Rule::layout;
    // As in {"class": "cars", "wait": 1.3}.
    const auto entity = std::ranges::find_if(object->members(), [&](const auto& member) {
      return is_among(member.first, kEntityWords) && !resolver_.is_field(member.first) &&
             (match_prefix(member.second, "\" '") > 0 || is_unsigned_integer(member.second));
    });
    if (entity != object->members().end())
      scope.push(entity->first + ' ' + unquote_json(entity->second).substr(0, kMaxPathLength / 4));
  }
  if (emit_document(text, scope, &line)) return true;

  // As in `Result: {...}` or `Counter({...})`. The line may have plain values too.
  const std::size_t open = text.find('{');
  if (open == 0 || open == std::string_view::npos) return false;
  text = text.substr(open, text.rfind('}') + 1 - open);
  if (!JsonObject::parse(text)) return false;
  const std::string prefix = std::string(line.text.substr(0, open)) + "{}";
  on_plain_line_({prefix, line.number, line.indent, line.follows_blank});
  push_heading(scope, line.text.substr(0, open));
  return emit_document(text, scope, &line);
}

bool JsonExtractor::has_every_field(std::string_view object) const {
  std::vector<bool> is_present(fields_.size());
  visit_json(object, [&](auto parents, const std::string& key, std::string_view) {
    for (std::size_t i = 0; i < fields_.size(); ++i) {
      const std::string& name = fields_[i].printed_name();
      if (name.ends_with(key) && name == (parents.empty() ? key : join(parents, ".") + '.' + key))
        is_present[i] = true;
    }
  });
  return std::ranges::count(is_present, false) == 0;
}

// `line` is null for a buffered document.
bool JsonExtractor::emit_document(std::string_view text, const Scope& outer_scope,
                                  const Line* line) {
  Scope scope = outer_scope;
  // The members after a label, as in `Cars: {...}`, are not top-level.
  scope.document_offset = line != nullptr && line->text == text ? scope.parents.size() : 0;
  // For each enclosing value: an array item's name besides its index, and the unit of its "value".
  std::vector<std::string> aliases;
  std::vector<std::string> units;
  return visit_json(text, [&](auto parents, const std::string& key, std::string_view json) {
    aliases.resize(parents.size());
    units.resize(parents.size());
    PrintedValue value = parse_whole_value(unwrap_single_row(json));
    if (key == "value" && value.unit.empty() && !units.empty()) value.unit = units.back();
    if (value.text.starts_with('{')) value.hint = "name one of its members with `from`";
    // As for text after a colon in any other line.
    if (line == nullptr && value.type == ValueType::invalid &&
        !parse_leading_value(json).is_scalar()) {
      value.type = ValueType::text;
    }
    for (const bool uses_aliases : {false, true}) {
      if (uses_aliases && std::ranges::all_of(aliases, &std::string::empty)) break;
      scope.parents = outer_scope.parents;
      for (std::size_t i = 0; i < parents.size(); ++i)
        scope.push(uses_aliases && !aliases[i].empty() ? aliases[i] : parents[i]);
      resolver_.add(scope, key, value,
                    line != nullptr ? *line : get_line_at(json.data() - buffer_.data()));
    }
    const JsonObject object = JsonObject::parse(json).value_or(JsonObject());
    const std::string_view identifier =
        is_unsigned_integer(key) ? find_identifier(object.members()) : "";
    units.push_back(find_unit(object.members()));
    aliases.push_back(parse_float(identifier) ? "" : unquote_json(identifier));
  });
}

bool XmlExtractor::read_line(const Line& line) {
  std::string_view text = line.text;
  const bool has_attribute =
      text.find("=\"") != std::string_view::npos || text.find("='") != std::string_view::npos;
  if (!broken_root_.empty()) {
    // The remaining elements would give a part of the document's values as if they were all.
    if (text.ends_with("</" + broken_root_ + ">")) broken_root_.clear();
    return text.starts_with('<') || has_attribute;
  }
  if (!parser_) {
    // The prolog is skipped unparsed, since comments that quote a command line have "--" in them.
    if (is_in_comment_ || text.starts_with("<!--")) {
      is_in_comment_ = text.find("-->") == std::string_view::npos;
      return text.starts_with('<');
    }
    if (text.starts_with("<?xml")) {
      is_certain_ = true;
      text = trim(text.substr(std::min(text.find('>'), text.size() - 1) + 1));
    }
    if (text.size() < 2 || text[0] != '<' || !is_letter(text[1])) return text.empty();
    if (!text.ends_with('>') && !has_attribute && contains_any(text, " \t/>")) return false;
    start_document(line);
  }
  const bool is_markup = is_in_tag_ || text.starts_with('<');
  if (const std::size_t last = text.find_last_of("<>"); last != std::string_view::npos)
    is_in_tag_ = text[last] == '<';
  line_ = line;
  document_bytes_ += text.size();
  if (document_bytes_ > kMaxXmlBytes) {
    end_document(fmt::format("is over the limit of {} MiB", kMaxXmlBytes >> 20));
  } else if (!parser_->feed(std::string(text) + '\n') || (stack_.size() == 1 && !is_in_tag_)) {
    end_document();
  }
  return is_markup && (has_attribute || (text.ends_with('>') && !contains_any(text, "=")));
}

void XmlExtractor::start_document(const Line& line) {
  const auto open_element = [this](const XmlTag& tag) {
    Element element{.name = std::string(tag.name),
                    .source = {line_.number, make_excerpt(line_.text)}};
    for (const char** pair = tag.attributes; *pair != nullptr; pair += 2) {
      element.attributes.emplace_back(strip_namespace(pair[0]), pair[1]);
    }
    is_certain_ |= stack_.size() == 1 ? !element.attributes.empty()
                                      : stack_.size() > 1 && line_.indent > root_indent_;
    stack_.push_back(std::move(element));
  };
  line_ = line;
  root_indent_ = line.indent;
  document_bytes_ = 0;
  is_in_tag_ = false;
  parser_.emplace(XmlEvents{
      open_element, [this](std::string_view, const std::string& text) { close_element(text); }});
  parser_->feed("<document>");
}

void XmlExtractor::close_element(const std::string& text) {
  if (stack_.size() == 1) return;
  if (stack_.back().children.empty()) stack_.back().text = trim(text);
  stack_.end()[-2].children.push_back(std::move(stack_.back()));
  stack_.pop_back();
}

// Emits the complete root elements. Unless the open root is certain, its children count as roots.
void XmlExtractor::end_document(std::string_view cause) {
  if (!parser_) return;
  // Expat may defer the events after a tag that spans several lines.
  line_.text = {};
  const bool is_complete = parser_->feed("</document>", true);
  const Scope scope{.document_offset = 0};
  emit_children(stack_[0], scope);
  if (stack_.size() > 1 && !is_certain_) emit_children(stack_[1], scope);
  if (is_certain_ && !is_complete) {
    error_ = fmt::format("the XML that starts in line {} {}", stack_[0].source.line, cause);
    broken_root_ = stack_.size() > 1 ? stack_[1].name : "";
  }
  parser_.reset();
  stack_.clear();
  is_certain_ = false;
}

void XmlExtractor::emit_children(const Element& parent, const Scope& scope) {
  std::map<std::string_view, int> counts;
  std::map<std::string_view, int> indices;
  for (const Element& child : parent.children) ++counts[child.name];
  for (const Element& child : parent.children) {
    const std::string index = std::to_string(indices[child.name]++);
    const std::string identifier(find_identifier(child.attributes));
    if (is_among(to_lower(child.name), kProgressWords)) {
      // Time steps share one path, so the last counts.
      emit_element(child, "", {scope.parents, scope.rule, scope.document_offset, true});
    } else if (!identifier.empty() || counts[child.name] == 1) {
      emit_element(child, identifier, scope);
    } else {
      emit_element(child, index, scope);
      // A leading integer attribute may be what a number in `from` means, rather than the index.
      const std::string number = child.attributes.empty() ? "" : child.attributes[0].second;
      if (is_unsigned_integer(number) && number != index) {
        Scope keyed_scope = scope;
        keyed_scope.push(child.attributes[0].first);
        emit_element({child.name, child.attributes, child.text, child.source}, number, keyed_scope);
      }
    }
  }
}

void XmlExtractor::emit_element(const Element& element, const std::string& label, Scope scope) {
  const Line line{element.source.text, element.source.line};
  const auto parse_value = [&](std::string_view text) {
    PrintedValue value = parse_whole_value(text);
    if (value.unit.empty()) value.unit = find_unit(element.attributes);
    return value;
  };
  // Other text is a message, as in <wait>please</wait>.
  if (parse_leading_value(element.text).type != ValueType::text) {
    if (label.empty()) resolver_.add(scope, element.name, parse_value(element.text), line);
    for (const auto& [outer, inner] : {std::pair(element.name, label), {label, element.name}}) {
      Scope labelled_scope = scope;
      labelled_scope.push(outer);
      if (!label.empty()) resolver_.add(labelled_scope, inner, parse_value(element.text), line);
    }
  }
  scope.push(element.name);
  if (!label.empty()) scope.push(label);
  for (const auto& [key, text] : element.attributes) {
    resolver_.add(scope, key,
                  is_among(key, "value Value") ? parse_value(text) : parse_whole_value(text), line);
  }
  emit_children(element, scope);
}

}  // namespace sonde::sim
