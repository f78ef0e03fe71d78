// The data of a result, as `--json` prints it and as the libraries hand it over. A tree of our own
// keeps the JSON library, which is slow to compile, out of every file that builds a result.
#pragma once

#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "sonde/space/space.h"

namespace sonde {

class Json {
 public:
  struct Member;
  using List = std::vector<Json>;
  /// In the order in which they were added.
  using Members = std::vector<Member>;

  /// Null.
  Json();
  Json(bool flag);
  Json(std::int64_t integer);
  template <std::integral Integer>
  Json(Integer integer) : Json(static_cast<std::int64_t>(integer)) {}
  Json(double number);
  Json(std::string_view text);
  Json(const std::string& text) : Json(std::string_view(text)) {}
  Json(const char* text) : Json(std::string_view(text)) {}
  Json(std::initializer_list<Member> members);
  template <class T>
  Json(const std::optional<T>& value) : Json(value ? Json(*value) : Json()) {}
  template <class T>
  Json(const std::vector<T>& items) : Json(array()) {
    for (const T& item : items) push_back(item);
  }
  template <class T>
  Json(const std::map<std::string, T>& members) : Json(object()) {
    for (const auto& [key, value] : members) (*this)[key] = value;
  }
  Json(const Json& other);
  Json(Json&& other) noexcept;
  Json& operator=(Json other) noexcept;
  ~Json();

  static Json array();
  static Json object();
  static Json parse(std::string_view text);

  /// Adds the key if it is new, and turns null into an object.
  Json& operator[](std::string_view key);
  /// Merges objects recursively and concatenates lists; any other value replaces this one.
  void update(const Json& other);
  void push_back(Json item);

  /// The value if it is a `T`: bool, std::int64_t, double, std::string, List or Members.
  template <class T>
  const T* as() const {
    return std::get_if<T>(&value_);
  }
  bool is_null() const { return as<std::monostate>() != nullptr; }

  /// Indented, with a line break at the end. A number that is not finite becomes null, and bytes
  /// that are not UTF-8, as in a simulator's standard error, are replaced.
  std::string dump() const;

 private:
  std::variant<std::monostate, bool, std::int64_t, double, std::string, List, Members> value_;
};

struct Json::Member {
  std::string key;
  Json value;
};

/// A level's name, a whole number or any other number, as the factor's kind says.
Json make_value_json(const Factor& factor, double value);
Json make_point_json(const Space& space, const Point& point);

}  // namespace sonde
