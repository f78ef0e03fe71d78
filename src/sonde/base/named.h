// The names of an enum's values in study files and results.
#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace sonde {

template <class Enum>
struct Named {
  std::string_view name;
  Enum value;
};

template <class Enum, std::size_t N>
constexpr std::string_view get_enum_name(const std::array<Named<Enum>, N>& names, Enum value) {
  for (const auto& entry : names) {
    if (entry.value == value) return entry.name;
  }
  return {};
}

template <class Enum, std::size_t N>
constexpr std::optional<Enum> parse_enum(const std::array<Named<Enum>, N>& names,
                                         std::string_view name) {
  for (const auto& entry : names) {
    if (entry.name == name) return entry.value;
  }
  return std::nullopt;
}

}  // namespace sonde
