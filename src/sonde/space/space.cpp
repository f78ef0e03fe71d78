#include "sonde/space/space.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"

namespace sonde {

std::optional<std::size_t> Space::find(std::string_view factor_name) const {
  for (std::size_t j = 0; j < size(); ++j) {
    if (factors[j].name == factor_name) return j;
  }
  return std::nullopt;
}

bool Space::has_random_factors() const { return std::ranges::any_of(factors, &Factor::is_random); }

bool Space::in_range(const Point& point) const {
  for (std::size_t j = 0; j < size(); ++j) {
    const Factor& factor = factors[j];
    if (factor.is_qualitative()) continue;
    if (!factor.is_within_limits(point[j])) return false;
  }
  return true;
}

bool Space::satisfies_restrictions(const Point& point) const {
  return std::ranges::all_of(restrictions, [&](const Restriction& restriction) {
    return restriction.is_satisfied(point);
  });
}

bool Space::allows(const Point& point) const {
  return in_range(point) && satisfies_restrictions(point);
}

Point Space::from_unit(std::span<const double> unit) const {
  Point point(size());
  for (std::size_t j = 0; j < size(); ++j) point[j] = factors[j].from_unit(unit[j]);
  return solve_dependent_factors(std::move(point));
}

std::optional<Point> Space::start() const {
  Point point;
  for (const Factor& factor : factors) {
    if (!factor.start && !factor.is_uncertain()) return std::nullopt;
    point.push_back(factor.start ? *factor.start : factor.get_nominal_value());
  }
  if (std::ranges::none_of(factors, [](const Factor& factor) { return factor.start.has_value(); }))
    return std::nullopt;
  return point;
}

Point Space::make_point_key(const Point& point) const {
  // A decimal grid, so that the round numbers people type fall in the middle of a cell.
  constexpr double kCellsPerRange = 1e11;
  Point key = point;
  for (std::size_t j = 0; j < size(); ++j) {
    if (factors[j].is_qualitative()) continue;
    key[j] = std::round(factors[j].to_unit(point[j]) * kCellsPerRange) + 0.0;
  }
  return key;
}

std::string Space::describe(const Point& point) const {
  std::vector<std::string> parts;
  for (std::size_t j = 0; j < size(); ++j) {
    const Factor& factor = factors[j];
    const std::string value = factor.kind == FactorKind::continuous
                                  ? fmt::format("{:.6g}", point[j])
                                  : factor.format(point[j]);
    parts.push_back(make_printable(factor.name) + " = " + make_printable(value));
  }
  return join(parts);
}

std::vector<Location> make_locations(std::span<const Point> points, int fidelity) {
  std::vector<Location> locations;
  locations.reserve(points.size());
  for (const Point& point : points) locations.push_back({point, fidelity});
  return locations;
}

}  // namespace sonde
