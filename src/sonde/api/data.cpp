#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/api/result.h"
#include "sonde/base/numbers.h"
#include "sonde/base/text.h"

namespace sonde {

Data::Data(State state) : state_(std::make_shared<const State>(std::move(state))) {}

Data Data::operator[](const std::string& key) const {
  for (const Json::Member& member : state_->as<Json::Members>("an object")) {
    if (member.key == key)
      return Data({{state_->json, &member.value}, state_->path + "." + make_printable(key)});
  }
  throw Error(fmt::format("{} has no key '{}'; it has: {}", state_->path, make_printable(key),
                          make_printable(join(keys()), 400)));
}

Data Data::operator[](std::size_t index) const {
  const auto& items = state_->as<Json::List>("a list");
  const std::string path = fmt::format("{}[{}]", state_->path, index);
  if (index >= items.size()) {
    throw Error(
        fmt::format("there is no {}; the list has {}", path, pluralize(std::ssize(items), "item")));
  }
  return Data({{state_->json, &items[index]}, path});
}

bool Data::contains(const std::string& key) const {
  const auto* members = state_->json->as<Json::Members>();
  return members != nullptr && std::ranges::count(*members, key, &Json::Member::key) > 0;
}

std::vector<std::string> Data::keys() const {
  std::vector<std::string> keys;
  for (const Json::Member& member : state_->as<Json::Members>("an object"))
    keys.push_back(member.key);
  return keys;
}

std::size_t Data::size() const {
  if (const auto* items = state_->json->as<Json::List>()) return items->size();
  return state_->as<Json::Members>("a list or an object").size();
}

bool Data::is_null() const {
  const auto* real = state_->json->as<double>();
  return real != nullptr ? !std::isfinite(*real) : state_->json->is_null();
}

double Data::number() const {
  if (is_null()) return kNaN;
  if (const auto* whole = state_->json->as<std::int64_t>()) return static_cast<double>(*whole);
  return state_->as<double>("a number");
}

bool Data::boolean() const { return state_->as<bool>("true or false"); }
std::string Data::text() const { return state_->as<std::string>("text"); }
std::string Data::json() const { return state_->json->dump(); }

}  // namespace sonde
