// A YAML document whose nodes record their source location. Scalars stay as written (`no`, `007`,
// `1.0`) until a caller converts them. Every accessor throws InputError on a value of the wrong
// kind: "study.yaml:7: budget.runs: ...".
#pragma once

#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/base/error.h"
#include "sonde/base/named.h"

namespace sonde {

inline constexpr std::size_t kMaxYamlBytes = std::size_t{1} << 20;
inline constexpr int kMaxYamlDepth = 32;
/// Counted with aliases expanded.
inline constexpr std::size_t kMaxYamlValues = 300'000;

class Node {
 public:
  /// A key with nothing after it, or `~` or `null`, is null.
  enum class Kind { null, scalar, list, map };

  Node() = default;
  static Node scalar(std::string text);
  static Node list();
  static Node map();

  Kind kind() const { return kind_; }
  bool is_null() const { return kind_ == Kind::null; }
  /// An implicit null, with no text.
  bool is_blank() const { return is_null() && text_.empty(); }
  bool is_scalar() const { return kind_ == Kind::scalar; }
  bool is_list() const { return kind_ == Kind::list; }
  bool is_map() const { return kind_ == Kind::map; }
  /// Whether a scalar was in quotes, which makes "5" text rather than a number.
  bool is_quoted() const { return quoted_; }
  /// The key of this value in its map.
  const std::string& key() const { return key_; }

  /// An explicit null returns its text, since `null` may be a level.
  const std::string& text() const;
  /// Finite.
  double number() const;
  double positive() const;
  std::int64_t integer(std::int64_t min_value = std::numeric_limits<std::int64_t>::min(),
                       std::int64_t max_value = std::numeric_limits<std::int64_t>::max()) const;
  /// An integer that fits an int.
  int count(int min_value = 1, int max_value = std::numeric_limits<int>::max()) const;
  bool boolean() const;
  /// A positive duration such as 90, 0.3s, 10m, 8h or 2d.
  double seconds() const;
  /// The index of this scalar in `choices`.
  std::size_t choice(std::span<const std::string> choices) const;
  template <class Enum, std::size_t N>
  Enum choice(const std::array<Named<Enum>, N>& names) const {
    std::vector<std::string> choices;
    choices.reserve(N);
    for (const auto& entry : names) choices.emplace_back(entry.name);
    return names[choice(choices)].value;
  }

  /// The items of a list. A scalar counts as a list of itself, and null as an empty one.
  std::span<const Node> items() const;
  /// The values of a map in the order written, each with its key(). Null counts as an empty map.
  std::span<const Node> entries() const;
  /// Null if the key is absent or its value is null.
  const Node* find(std::string_view key) const;
  /// As find, but throws InputError if the key is absent.
  const Node& at(std::string_view key) const;
  /// Throws InputError for any other key, suggesting the nearest allowed one.
  void allow_keys(std::span<const std::string> allowed_keys) const;
  void allow_keys(std::initializer_list<std::string> allowed_keys) const;

  /// Throws InputError with the file, the line and the keys that lead here.
  [[noreturn]] void fail(std::string_view message) const;
  /// As fail, located at the descendant `path` such as "design.pilot", or at its nearest ancestor.
  [[noreturn]] void fail_at(std::string_view path, std::string_view message) const;
  /// Calls `action`, and prefixes any InputError from it with this node's location.
  template <class Action>
  auto with_error_location(const Action& action) const {
    try {
      return action();
    } catch (const InputError& error) {
      fail(error.what());
    }
  }

  /// Adds or replaces a key of a map.
  Node& set(std::string_view key, Node value);
  void erase(std::string_view key);
  void push_back(Node item);
  /// Merges `other` into this node: maps merge key by key, and any other value replaces.
  void merge(const Node& other);
  /// Replaces the value at a path such as "model.kernel" or "fidelities.0.cost", making maps on
  /// the way.
  void set_path(std::string_view path, const Node& value);
  /// Does what --set does with "model.kernel=gaussian".
  void apply_override(std::string_view assignment);

  /// YAML that parse_yaml reads back as the same document.
  std::string to_yaml() const;

 private:
  friend class NodeBuilder;

  void update_paths(std::string path);
  Node* find_child(std::string_view key);
  Node& find_or_add_step(std::string_view& path);
  std::string get_child_path(std::string_view key) const;
  [[noreturn]] void fail_type_mismatch(std::string_view expected) const;

  Kind kind_ = Kind::null;
  bool quoted_ = false;
  int line_ = 0;
  std::string text_;
  std::string key_;
  std::string path_;
  std::shared_ptr<const std::string> source_;
  std::vector<Node> children_;
};

/// `source` names the text in messages.
Node parse_yaml(std::string_view text, std::string_view source);
/// Reads a file in any of the encodings that tables may have.
Node load_yaml(const std::filesystem::path& file);

}  // namespace sonde
