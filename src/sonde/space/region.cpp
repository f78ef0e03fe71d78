#include "sonde/space/region.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/space/distance.h"
#include "sonde/space/input_distribution.h"
#include "sonde/space/sobol.h"
#include "sonde/stats/random.h"

namespace sonde {
namespace {

constexpr std::size_t kRegionSearchTries = 200'000;

std::vector<double> make_axis_values(const Factor& factor, std::size_t requested) {
  const double available = factor.value_count();
  std::vector<double> values;
  if (factor.is_qualitative() || available <= static_cast<double>(requested)) {
    const double spacing = factor.step > 0 ? factor.step : 1;
    const double first = factor.is_qualitative() ? 0 : factor.lower;
    for (std::size_t i = 0; i < static_cast<std::size_t>(available); ++i) {
      values.push_back(factor.snap(first + static_cast<double>(i) * spacing));
    }
    return values;
  }
  for (std::size_t i = 0; i < requested; ++i) {
    const double unit =
        requested == 1 ? 0.5 : static_cast<double>(i) / static_cast<double>(requested - 1);
    double value = value_at_unit(factor, unit);
    if (i > 0 && i + 1 < requested) {  // 0.3 rather than 0.30000000000000004.
      value = factor.snap(parse_number(fmt::format("{:.15g}", value)).value_or(value));
    }
    if (values.empty() || value != values.back()) values.push_back(value);
  }
  return values;
}

// Small regions are often near a corner, a face or the centre, so most draws are biased towards one
// of those.
std::vector<double> draw_biased_point(std::size_t dimension, std::size_t attempt, Random& random) {
  const double scale = attempt < 4 ? 0 : std::pow(10.0, -3 * random.uniform());
  std::vector<double> unit(dimension);
  for (double& u : unit) {
    u = random.uniform();
    const double end = u < 0.5 ? 0 : 1;
    switch (attempt % 8) {
      case 0:
        u *= scale;
        break;
      case 1:
        u = 1 - u * scale;
        break;
      case 2:
        u = 0.5 + (u - 0.5) * scale;
        break;
      case 3:
        u = end + (u - end) * scale;
        break;
      case 4:
        u = std::clamp(2 * u - 0.5, 0.0, 1.0);
        break;
      default:
        break;
    }
  }
  return unit;
}

std::vector<Point> search_region(const Space& space, std::size_t requested) {
  if (auto points = enumerate_points(space, kRegionSearchTries)) {
    Random(0).shuffle(*points);
    points->resize(std::min(points->size(), requested));
    return *std::move(points);
  }
  Random random(0);
  std::vector<Point> found;
  for (std::size_t attempt = 0; attempt < kRegionSearchTries && found.size() < requested;
       ++attempt) {
    Point point = draw_biased_point(space.size(), attempt, random);
    for (std::size_t j = 0; j < space.size(); ++j) point[j] = space.factors[j].from_unit(point[j]);
    point = space.project_onto_equalities(std::move(point));
    if (space.allows(point)) found.push_back(std::move(point));
  }
  return found;
}

// One step of slice sampling (Neal 2003) along a line: draws from an interval that shrinks towards
// the current point until a draw is allowed. The uniform distribution on the region is invariant.
void slice_step(const Space& space, const std::vector<double>& direction, Point& point,
                Random& random) {
  double low = -2 * random.uniform();
  double high = low + 2;
  for (int attempt = 0; attempt < 24; ++attempt) {
    const double step = std::lerp(low, high, random.uniform());
    Point moved = point;
    bool inside = true;
    for (std::size_t j = 0; j < space.size() && inside; ++j) {
      if (direction[j] == 0) continue;
      const Factor& factor = space.factors[j];
      if (factor.is_qualitative()) {
        moved[j] = factor.from_unit(random.uniform());
        continue;
      }
      const double unit = factor.to_unit(point[j]) + step * direction[j];
      inside = std::abs(unit - 0.5) <= 0.5 + 0.5 / factor.value_count();
      moved[j] = value_at_unit(factor, unit);
    }
    if (inside) moved = space.solve_dependent_factors(std::move(moved));
    if (inside && space.allows(moved)) {
      point = std::move(moved);
      return;
    }
    (step < 0 ? low : high) = step;
  }
}

// Moves along each axis, and along diagonals, which follow the thin bands of sums and differences.
void run_slice_sweep(const Space& space, Point& point, Random& random) {
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.is_dependent(j)) continue;
    std::vector<double> direction(space.size(), 0.0);
    direction[j] = 1;
    slice_step(space, direction, point, random);
    const std::size_t partner = random.uniform_index(space.size());
    if (partner == j || space.is_dependent(partner)) continue;
    const double width = space.factors[j].upper - space.factors[j].lower;
    const double partner_width = space.factors[partner].upper - space.factors[partner].lower;
    const double slope = partner_width > 0 ? width / partner_width : 1;
    direction[partner] = random.uniform() < 0.5 ? slope : -slope;
    slice_step(space, direction, point, random);
  }
}

}  // namespace

double count_grid_points(const Space& space) {
  double count = 1;
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (!space.is_dependent(j)) count *= space.factors[j].value_count();
  }
  return count;
}

std::optional<std::string> diagnose_empty_region(const Space& space) {
  if (space.restrictions.empty() || !search_region(space, 1).empty()) return std::nullopt;
  Space partial = space;
  for (const Restriction& restriction : space.restrictions) {
    partial.restrictions = {restriction};
    partial.solve_equalities();
    if (space.restrictions.size() == 1 || search_region(partial, 1).empty()) {
      const bool unsolved =
          restriction.equalities.empty() && restriction.text.find("==") != std::string::npos;
      return fmt::format(
          "the region is empty: no point within the factors' ranges satisfies the restriction "
          "\"{}\"; loosen it or widen the ranges{}",
          make_printable(restriction.text),
          unsolved ? ". An equality of continuous factors must be linear, and not under `or`" : "");
    }
  }
  return "the region is empty: no point within the factors' ranges satisfies all the restrictions "
         "together; loosen them or widen the ranges";
}

std::optional<std::vector<Point>> enumerate_points(const Space& space, std::size_t limit) {
  if (count_grid_points(space) > static_cast<double>(limit)) return std::nullopt;
  return make_grid_points(space, limit);
}

std::vector<Point> draw_uniform_points(const Space& space, std::size_t count, std::uint64_t seed) {
  constexpr std::size_t kTriesPerPoint = 64;
  constexpr std::size_t kChains = 32;
  constexpr int kBurnIn = 10;

  std::vector<Point> points;
  points.reserve(count);
  SobolSequence sequence(space.size(), seed);
  for (std::size_t tries = 0; points.size() < count && tries < kTriesPerPoint * count; ++tries) {
    Point point = space.from_unit(sequence.next());
    if (space.allows(point)) points.push_back(std::move(point));
  }
  if (points.size() == count) return points;

  // The region is too small for rejection sampling, so use Markov chains.
  std::vector<Point> chains = points.empty() ? search_region(space, kChains) : points;
  if (chains.empty())
    throw InputError(diagnose_empty_region(space).value_or("the region is empty"));
  Random random(seed);
  if (points.empty()) {
    for (Point& chain : chains) {
      for (int sweep = 0; sweep < kBurnIn; ++sweep) run_slice_sweep(space, chain, random);
    }
  }
  for (std::size_t i = 0; points.size() < count; ++i) {
    Point& chain = chains[i % chains.size()];
    run_slice_sweep(space, chain, random);
    points.push_back(chain);
  }
  return points;
}

std::vector<Point> make_integration_points(const Space& space, std::size_t count,
                                           std::uint64_t seed) {
  if (space.has_random_factors()) return InputDistribution(space).draw_points(count, seed);
  auto points = enumerate_points(space, space.restrictions.empty() ? count : 16 * count);
  if (points && !points->empty() && points->size() <= count) return *std::move(points);
  return draw_uniform_points(space, count, seed);
}

std::vector<Point> make_grid_points(const Space& space, const std::vector<std::size_t>& values) {
  std::vector<std::vector<double>> axes;
  for (std::size_t j = 0; j < space.size(); ++j) {
    axes.push_back(space.is_dependent(j) ? std::vector{0.0}
                                         : make_axis_values(space.factors[j], values[j]));
    if (axes.back().empty()) return {};
  }
  std::vector<Point> points;
  std::vector<std::size_t> index(space.size(), 0);
  Point point(space.size());
  while (true) {
    for (std::size_t j = 0; j < space.size(); ++j) point[j] = axes[j][index[j]];
    point = space.solve_dependent_factors(std::move(point));
    if (space.allows(point)) points.push_back(point);
    std::size_t j = space.size();
    while (j > 0 && ++index[j - 1] == axes[j - 1].size()) index[--j] = 0;
    if (j == 0) return points;
  }
}

std::vector<Point> make_grid_points(const Space& space, std::size_t values) {
  return make_grid_points(space, std::vector<std::size_t>(space.size(), values));
}

double compute_grid_size(const Space& space, std::size_t values) {
  double size = 1;
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.is_dependent(j)) continue;
    const Factor& factor = space.factors[j];
    const double available = factor.value_count();
    size *= factor.is_qualitative() ? available : std::min(available, static_cast<double>(values));
  }
  return size;
}

}  // namespace sonde
