#include "sonde/policy/batch/candidates.h"

#include <algorithm>
#include <cmath>

#include "sonde/space/distance.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

// Posterior variance is largest on the boundary of the region, where uniform points never fall.
void expand_towards_bounds(const Space& space, Point& point) {
  constexpr double kExpansionFactor = 1.06;
  Point stretched = point;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (std::isfinite(factor.value_count())) continue;
    stretched[j] = value_at_unit(factor, 0.5 + kExpansionFactor * (factor.to_unit(point[j]) - 0.5));
  }
  stretched = space.project_onto_equalities(std::move(stretched));
  if (space.allows(stretched)) point = std::move(stretched);
}

Point compute_midpoint(const Space& space, const Point& a, const Point& b) {
  Point middle = a;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.is_qualitative()) continue;
    middle[j] = value_at_unit(factor, (factor.to_unit(a[j]) + factor.to_unit(b[j])) / 2);
  }
  return space.project_onto_equalities(std::move(middle));
}

// Two points are neighbours if no third lies in the ball that they span (Gabriel's graph), which in
// one factor means that they are adjacent.
std::vector<Point> compute_neighbour_midpoints(PlanningState& planning) {
  std::set<Point> distinct;
  for (const PointRunCounts& design_point : planning.tracker.design_points())
    distinct.insert(design_point.location.point);
  std::vector<Point> points(distinct.begin(), distinct.end());
  if (points.size() > kSampleSize) {
    planning.random.shuffle(points);
    points.resize(kSampleSize);
  }
  const std::size_t count = points.size();
  const UnitPoints units(planning.space, points);
  std::vector<double> squared(count * count);
  for (std::size_t i = 0; i < count * count; ++i) {
    squared[i] = units.squared_distance(i / count, units, i % count);
  }
  std::vector<Point> midpoints;
  for (std::size_t a = 0; a < count; ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      const double span = squared[a * count + b] * (1 - 1e-9);
      bool neighbours = true;
      for (std::size_t c = 0; c < count && neighbours; ++c) {
        neighbours = squared[a * count + c] + squared[b * count + c] >= span;
      }
      if (!neighbours) continue;
      Point middle = compute_midpoint(planning.space, points[a], points[b]);
      if (planning.space.allows(middle)) midpoints.push_back(std::move(middle));
    }
  }
  return midpoints;
}

void subsample_design_points(std::vector<const PointRunCounts*>& design_points, Random& random) {
  if (design_points.size() <= kSampleSize) return;
  random.shuffle(design_points);
  design_points.resize(kSampleSize);
}

}  // namespace

std::size_t get_reference_size(const Space& space) {
  return space.size() == 1 ? 128 : space.size() == 2 ? 512 : 1024;
}

std::vector<Location> sample_working_region(const Space& space, const FailureRegion& failures,
                                            std::size_t count, std::uint64_t seed) {
  const std::vector<Location> all_locations =
      make_locations(make_integration_points(space, count, seed), space.top_fidelity());
  const std::vector<bool> failing = failures.contains(all_locations);
  std::vector<Location> working;
  for (std::size_t i = 0; i < all_locations.size(); ++i) {
    if (!failing[i]) working.push_back(all_locations[i]);
  }
  return working.empty() ? all_locations : working;
}

std::vector<Point> generate_candidate_points(PlanningState& planning) {
  const Space& space = planning.space;
  const std::size_t count = std::max<std::size_t>(
      128, std::min(get_reference_size(space), 2 * kSampleSize) / space.fidelity_count);
  if (planning.options.design.candidates == CandidateKind::midpoints) {
    std::vector<Point> midpoints = compute_neighbour_midpoints(planning);
    std::erase_if(midpoints,
                  [&](const Point& point) { return planning.tracker.contains_point(point); });
    if (midpoints.size() > count) {
      planning.random.shuffle(midpoints);
      midpoints.resize(count);
    }
    if (!midpoints.empty()) return midpoints;
  }
  std::vector<Point> points = make_integration_points(space, count, planning.random.uniform_bits());
  for (Point& point : points) expand_towards_bounds(space, point);
  return points;
}

std::vector<Point> sample_points_near(const Space& space, const Point& centre, double radius,
                                      std::size_t count, Random& random) {
  const double change = 1 / static_cast<double>(space.size() + 1);
  std::vector<Point> points;
  for (std::size_t tries = 0; points.size() < count && tries < 4 * count; ++tries) {
    // Moving only some factors lets a search slide along the bounds that it has reached.
    const double fraction = tries % 2 == 0 ? 1 : 2 * change;
    Point point = centre;
    for (std::size_t j = 0; j < space.size(); ++j) {
      const Factor& factor = space.factors[j];
      if (factor.is_qualitative()) {
        if (random.uniform() < change / 2) point[j] = factor.from_unit(random.uniform());
      } else if (random.uniform() < fraction) {
        const double spread = std::max(radius, 0.5 / factor.value_count());
        point[j] = value_at_unit(factor, factor.to_unit(centre[j]) + spread * random.normal());
      }
    }
    point = space.project_onto_equalities(std::move(point));
    if (point != centre && space.allows(point)) points.push_back(std::move(point));
  }
  return points;
}

double Candidate::compute_risk_discount() const { return square(square(1 - risk)); }

std::vector<Candidate> make_candidates(PlanningState& planning, std::span<const Point> points,
                                       ExistingPoints existing_points) {
  constexpr double kMaxRisk = 0.35;
  const bool replicate = existing_points == ExistingPoints::replicated;
  const Space& space = planning.space;
  std::vector<Candidate> candidates;
  std::set<Point> listed;
  for (const Point& point : points) {
    if (!listed.insert(space.make_point_key(point)).second) continue;
    for (int l = 0; l < space.fidelity_count; ++l) candidates.push_back({.location = {point, l}});
  }

  std::vector<const PointRunCounts*> outstanding;
  std::vector<const PointRunCounts*> old;
  for (const PointRunCounts& design_point : planning.tracker.design_points()) {
    const bool requested =
        design_point.outstanding() > 0 || (replicate && planning.can_replicate(design_point));
    if (!requested || listed.contains(space.make_point_key(design_point.location.point))) continue;
    (design_point.outstanding() > 0 ? outstanding : old).push_back(&design_point);
  }
  for (std::vector<const PointRunCounts*>* design_points : {&outstanding, &old}) {
    subsample_design_points(*design_points, planning.random);
    for (const PointRunCounts* design_point : *design_points) {
      candidates.push_back({.location = design_point->location, .open = replicate});
    }
  }

  const std::vector<double> risks = planning.failures.risk(get_locations(candidates));
  for (std::size_t c = 0; c < candidates.size(); ++c) {
    Candidate& candidate = candidates[c];
    const PointRunCounts* design_point = planning.tracker.find(candidate.location);
    const bool has_succeeded = design_point != nullptr && design_point->ok > 0;
    candidate.risk = has_succeeded && risks[c] < kNegligibleRisk ? 0 : risks[c];
    if (design_point != nullptr) {
      candidate.location = design_point->location;
      candidate.outstanding = design_point->outstanding();
      candidate.is_sampled = true;
      // Near the boundary of a failure region a few successes are weak evidence, so runs grow in
      // steps.
      if (!planning.failures.empty()) candidate.max_runs = std::max(1, 2 * design_point->ok);
      // A single failure is retried unless a failure region has been detected.
      const bool retry = design_point->failed == 1 && design_point->outstanding() == 0 &&
                         planning.failures.empty();
      candidate.open =
          candidate.open && replicate && (retry || planning.can_replicate(*design_point));
    }
    candidate.open = candidate.open && candidate.risk < kMaxRisk;
  }
  return candidates;
}

std::vector<Location> get_locations(std::span<const Candidate> candidates) {
  std::vector<Location> locations;
  locations.reserve(candidates.size());
  for (const Candidate& candidate : candidates) locations.push_back(candidate.location);
  return locations;
}

}  // namespace sonde
