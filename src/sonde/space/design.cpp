#include "sonde/space/design.h"

#include <algorithm>
#include <set>

#include "sonde/base/numbers.h"
#include "sonde/space/distance.h"
#include "sonde/space/hypercube.h"
#include "sonde/space/region.h"
#include "sonde/stats/random.h"

namespace sonde {
namespace {

/// Candidates, with their distances from the points taken so far.
class FarthestFirst {
 public:
  FarthestFirst(const Space& space, std::span<const Point> candidates, std::span<const Point> taken)
      : candidates_(space, candidates), min_distances_(candidates.size(), kInfinity) {
    const UnitPoints others(space, taken);
    for (std::size_t k = 0; k < others.size(); ++k) update_distances(others, k);
  }

  /// Nothing if every eligible candidate has been taken.
  template <class Eligible>
  std::optional<std::size_t> take(const Eligible& eligible) {
    constexpr double kSamePoint = 1e-20;
    std::optional<std::size_t> best;
    for (std::size_t i = 0; i < min_distances_.size(); ++i) {
      if (min_distances_[i] > (best ? min_distances_[*best] : kSamePoint) && eligible(i)) best = i;
    }
    if (best) update_distances(candidates_, *best);
    return best;
  }
  std::optional<std::size_t> take() {
    return take([](std::size_t) { return true; });
  }

 private:
  void update_distances(const UnitPoints& points, std::size_t k) {
    for (std::size_t i = 0; i < min_distances_.size(); ++i) {
      min_distances_[i] = std::min(min_distances_[i], candidates_.squared_distance(i, points, k));
    }
  }

  UnitPoints candidates_;
  std::vector<double> min_distances_;
};

bool have_same_levels(const Space& space, const Point& a, const Point& b) {
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.factors[j].is_qualitative() && a[j] != b[j]) return false;
  }
  return true;
}

std::vector<Point> make_largest_grid(const Space& space, std::size_t points) {
  std::vector<std::size_t> values(space.size(), 1);
  double size = compute_grid_size(space, 1);
  for (bool grew = true; grew;) {
    grew = false;
    for (std::size_t j = 0; j < space.size(); ++j) {
      const Factor& factor = space.factors[j];
      const auto present = static_cast<double>(values[j]);
      if (factor.is_qualitative() || space.is_dependent(j) || present >= factor.value_count())
        continue;
      const double larger = size / present * (present + 1);
      if (larger > static_cast<double>(points)) return make_grid_points(space, values);
      size = larger;
      ++values[j];
      grew = true;
    }
  }
  return make_grid_points(space, values);
}

// Replaces points that were not allowed or not distinct, at the same levels where possible.
void replace_rejected_points(const Space& space, std::span<const Point> rejected,
                             std::set<Point>& point_keys, std::vector<Point>& design,
                             std::uint64_t seed) {
  constexpr double kMaxDistances = 1e8;
  const std::size_t requested = design.size() + rejected.size();
  const std::vector<Point> pool = make_integration_points(space, 1024 + 8 * requested, seed);
  if (static_cast<double>(pool.size()) * static_cast<double>(requested) > kMaxDistances) {
    for (const Point& point : pool) {
      if (design.size() == requested) break;
      if (point_keys.insert(space.make_point_key(point)).second) design.push_back(point);
    }
    return;
  }
  FarthestFirst farthest(space, pool, design);
  for (const Point& point : rejected) {
    auto pick =
        farthest.take([&](std::size_t i) { return have_same_levels(space, pool[i], point); });
    if (!pick) pick = farthest.take();
    if (!pick) return;
    design.push_back(pool[*pick]);
  }
}

}  // namespace

std::vector<Point> make_design(const Space& space, const DesignSpec& spec, std::uint64_t seed) {
  const auto fits = [&](std::size_t values) {
    return compute_grid_size(space, values) <= static_cast<double>(spec.points);
  };
  std::vector<Point> design;
  if (spec.kind == DesignKind::grid && fits(1)) {
    design = make_largest_grid(space, spec.points);
    // Restrictions can leave too little of a grid, whose gaps are then filled.
    if (space.restrictions.empty() || 4 * design.size() >= spec.points) return design;
  } else if (spec.corners && fits(2)) {
    design = make_grid_points(space, 2);
  }

  std::set<Point> point_keys;
  for (const Point& point : design) point_keys.insert(space.make_point_key(point));
  const DesignKind kind = spec.kind == DesignKind::grid ? DesignKind::maximin_lhs : spec.kind;
  std::vector<Point> rejected;
  for (Point& point : make_sliced_design(space, kind, spec.points - design.size(), seed)) {
    point = space.solve_dependent_factors(std::move(point));
    const bool usable =
        space.allows(point) && point_keys.insert(space.make_point_key(point)).second;
    (usable ? design : rejected).push_back(std::move(point));
  }
  if (!rejected.empty())
    replace_rejected_points(space, rejected, point_keys, design, derive_seed(seed, 1));
  return design;
}

std::vector<Point> select_farthest_points(const Space& space, std::span<const Point> candidates,
                                          std::span<const Point> taken, std::size_t count) {
  FarthestFirst farthest(space, candidates, taken);
  std::vector<Point> points;
  while (points.size() < count) {
    const std::optional<std::size_t> pick = farthest.take();
    if (!pick) break;
    points.push_back(candidates[*pick]);
  }
  return points;
}

}  // namespace sonde
