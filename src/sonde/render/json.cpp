#include "sonde/render/json.h"

#include <cmath>
#include <nlohmann/json.hpp>

namespace sonde {
namespace {

using LibraryJson = nlohmann::ordered_json;

LibraryJson to_library_json(const Json& json) {
  if (const auto* flag = json.as<bool>()) return *flag;
  if (const auto* integer = json.as<std::int64_t>()) return *integer;
  if (const auto* number = json.as<double>()) return *number;
  if (const auto* text = json.as<std::string>()) return *text;
  LibraryJson document;
  if (const auto* items = json.as<Json::List>()) {
    document = LibraryJson::array();
    for (const Json& item : *items) document.push_back(to_library_json(item));
  } else if (const auto* members = json.as<Json::Members>()) {
    document = LibraryJson::object();
    for (const Json::Member& member : *members)
      document[member.key] = to_library_json(member.value);
  }
  return document;
}

Json from_library_json(const LibraryJson& document) {
  if (document.is_boolean()) return document.get<bool>();
  if (document.is_number_integer()) return document.get<std::int64_t>();
  if (document.is_number()) return document.get<double>();
  if (document.is_string()) return document.get<std::string>();
  Json json;
  if (document.is_array()) {
    json = Json::array();
    for (const LibraryJson& item : document) json.push_back(from_library_json(item));
  } else if (document.is_object()) {
    json = Json::object();
    for (const auto& member : document.items())
      json[member.key()] = from_library_json(member.value());
  }
  return json;
}

}  // namespace

Json::Json() = default;
Json::Json(bool flag) : value_(flag) {}
Json::Json(std::int64_t integer) : value_(integer) {}
Json::Json(double number) : value_(number) {}
Json::Json(std::string_view text) : value_(std::string(text)) {}
Json::Json(std::initializer_list<Member> members) : value_(Members(members)) {}
Json::Json(const Json& other) = default;
Json::Json(Json&& other) noexcept = default;
Json::~Json() = default;

Json& Json::operator=(Json other) noexcept {
  value_.swap(other.value_);
  return *this;
}

Json Json::array() {
  Json json;
  json.value_.emplace<List>();
  return json;
}

Json Json::object() {
  Json json;
  json.value_.emplace<Members>();
  return json;
}

Json Json::parse(std::string_view text) { return from_library_json(LibraryJson::parse(text)); }

Json& Json::operator[](std::string_view key) {
  auto& members = is_null() ? value_.emplace<Members>() : std::get<Members>(value_);
  for (Member& member : members) {
    if (member.key == key) return member.value;
  }
  members.push_back({std::string(key), Json()});
  return members.back().value;
}

void Json::update(const Json& other) {
  if (as<Members>() != nullptr && other.as<Members>() != nullptr) {
    for (const Member& member : *other.as<Members>()) (*this)[member.key].update(member.value);
  } else if (as<List>() != nullptr && other.as<List>() != nullptr) {
    for (const Json& item : *other.as<List>()) push_back(item);
  } else {
    *this = other;
  }
}

void Json::push_back(Json item) { std::get<List>(value_).push_back(std::move(item)); }

std::string Json::dump() const {
  return to_library_json(*this).dump(2, ' ', false, LibraryJson::error_handler_t::replace) + "\n";
}

Json make_value_json(const Factor& factor, double value) {
  if (factor.is_qualitative()) return factor.format(value);
  const bool integer =
      factor.kind == FactorKind::integer && value == std::round(value) && std::abs(value) < 1e18;
  return integer ? Json(static_cast<std::int64_t>(value)) : Json(value);
}

Json make_point_json(const Space& space, const Point& point) {
  Json json = Json::object();
  for (std::size_t j = 0; j < space.size(); ++j) {
    json[space.factors[j].name] = make_value_json(space.factors[j], point[j]);
  }
  return json;
}

}  // namespace sonde
