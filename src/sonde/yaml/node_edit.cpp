// Making and changing nodes.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/yaml/node.h"

namespace sonde {

Node Node::scalar(std::string text) {
  Node node;
  node.kind_ = Kind::scalar;
  node.text_ = std::move(text);
  return node;
}

Node Node::list() {
  Node node;
  node.kind_ = Kind::list;
  return node;
}

Node Node::map() {
  Node node;
  node.kind_ = Kind::map;
  return node;
}

Node& Node::set(std::string_view key, Node value) {
  entries();
  kind_ = Kind::map;
  text_.clear();
  value.key_ = key;
  if (!value.source_) value.source_ = source_;
  value.update_paths(get_child_path(key));
  Node* slot = find_child(key);
  return (slot ? *slot : children_.emplace_back()) = std::move(value);
}

void Node::erase(std::string_view key) {
  if (is_map()) std::erase_if(children_, [&](const Node& entry) { return entry.key_ == key; });
}

void Node::push_back(Node item) {
  if (is_scalar() || is_map()) fail_type_mismatch("a list, such as [a, b]");
  kind_ = Kind::list;
  text_.clear();
  item.key_ = std::to_string(children_.size());
  item.update_paths(get_child_path(item.key_));
  children_.push_back(std::move(item));
}

void Node::merge(const Node& other) {
  if (!is_map() || !other.is_map()) {
    const std::string key = key_;
    const std::string path = path_;
    *this = other;
    key_ = key;
    update_paths(path);
    return;
  }
  for (const Node& entry : other.children_) {
    if (Node* existing = find_child(entry.key_)) {
      existing->merge(entry);
    } else {
      set(entry.key_, entry);
    }
  }
}

void Node::set_path(std::string_view path, const Node& value) {
  if (path.empty() || path.ends_with('.') ||
      std::count(path.begin(), path.end(), '.') > kMaxYamlDepth) {
    value.fail(
        fmt::format("'{}' is not a key; write one such as model.kernel", make_printable(path)));
  }
  Node* current = this;
  while (!path.empty()) {
    const std::size_t count = current->children_.size();
    Node& next = current->find_or_add_step(path);
    if (current->children_.size() > count && value.source_) next.source_ = value.source_;
    current = &next;
  }
  current->kind_ = Kind::null;
  current->merge(value);
}

// Takes the first key off `path`, and adds it to a map that lacks it.
Node& Node::find_or_add_step(std::string_view& path) {
  const auto consume_key = [&](const std::string& key) {
    if (path != key && !path.starts_with(key + '.')) return false;
    path.remove_prefix(std::min(path.size(), key.size() + 1));
    return true;
  };
  // A key may hold dots itself, and a list's items go by position or by name.
  for (Node& entry : children_) {
    const Node* name = is_list() && entry.is_map() ? entry.find("name") : nullptr;
    if (consume_key(entry.key_) || (name && consume_key(name->text_))) return entry;
  }
  const std::string key(path.substr(0, path.find('.')));
  const auto is_named = [&](const Node& item) { return item.is_scalar() && item.text_ == key; };
  if (is_list() && std::any_of(children_.begin(), children_.end(), is_named)) {
    // `outputs: [wait]` is short for `outputs: {wait: {}}`.
    const std::vector<Node> names = std::exchange(children_, {});
    kind_ = Kind::map;
    for (const Node& name : names) set(name.text(), map()).line_ = name.line_;
  } else if (is_list() || is_scalar()) {
    fail(fmt::format("cannot set '{}' in this {}; set the whole of it{}", make_printable(key),
                     is_list() ? "list" : "value",
                     is_list() ? ", or an item by its position from 0" : ""));
  }
  consume_key(key);
  Node* const existing = find_child(key);
  return existing ? *existing : set(key, Node());
}

void Node::apply_override(std::string_view assignment) {
  const std::size_t equals = assignment.find('=');
  if (equals == std::string_view::npos) {
    throw InputError(fmt::format("--set {}: expected KEY=VALUE, such as model.kernel=gaussian",
                                 make_printable(assignment)));
  }
  Node value = parse_yaml(assignment.substr(equals + 1), "--set " + make_printable(assignment, 80));
  const auto clear_line_numbers = [](Node& node, const auto& recurse) -> void {
    node.line_ = 0;
    for (Node& entry : node.children_) recurse(entry, recurse);
  };
  clear_line_numbers(value, clear_line_numbers);
  set_path(trim(assignment.substr(0, equals)), value);
}

void Node::update_paths(std::string path) {
  path_ = std::move(path);
  for (Node& entry : children_) {
    if (!entry.source_) entry.source_ = source_;
    entry.update_paths(get_child_path(entry.key_));
  }
}

std::string Node::get_child_path(std::string_view key) const {
  return path_ + (path_.empty() ? "" : ".") + make_printable(key, 60);
}

Node* Node::find_child(std::string_view key) {
  const auto match = std::find_if(children_.begin(), children_.end(),
                                  [&](const Node& entry) { return entry.key_ == key; });
  return match == children_.end() ? nullptr : &*match;
}

}  // namespace sonde
