#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/policy/allocation/diagnostic_replication.h"
#include "sonde/policy/batch/batch_limits.h"
#include "sonde/policy/policy.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

/// Of the budget: the most for a default pilot, and the part of that for the cheaper fidelities.
constexpr double kPilotFraction = 0.35;
constexpr double kCheapFraction = 0.06;

/// The pilot at one fidelity.
struct PilotSize {
  int points = 1;
  int replications = 1;
  /// This many of the points get one more run, to estimate the noise when not all can be
  /// replicated.
  int repeated = 0;
  /// Whether every point must have as many runs, and whether the user has said how many.
  bool balanced = false;
  bool replications_given = false;

  int runs() const { return points * replications + repeated; }
};

// Ten points for each numeric factor (Loeppky, Sacks and Welch 2009), and some for each level.
double count_default_pilot_points(const Space& space, const PilotOptions& pilot) {
  double numeric = 0;
  double levels = 0;
  for (const Factor& factor : space.factors) {
    if (factor.is_qualitative()) {
      levels += factor.value_count() - 1;
    } else if (factor.value_count() > 1) {
      ++numeric;
    }
  }
  double points = 10 * std::max(1.0, numeric) + levels * std::clamp(3 * numeric, 4.0, 6.0);
  if (pilot.kind == DesignKind::grid && compute_grid_size(space, 3) < 3 * points) {
    points = std::max(points, compute_grid_size(space, 3));
  }
  return std::min(points, count_grid_points(space));
}

std::optional<int> get_required_replications(const StudyContext& context,
                                             const DesignOptions& design) {
  if (design.pilot.replications) return design.pilot.replications;
  if (design.replications) return design.replications;
  if (design.allocation == Allocation::precision) return design.precision.min_replications;
  if (context.model_options.noise == NoiseKind::none) return 1;
  return std::nullopt;
}

// For prediction, a run at a new point is worth at least as much as a replication. So the runs that
// `points` replicated points would take are spread out, but for a few that show the noise.
std::optional<PilotSize> size_unreplicated_pilot(const StudyContext& context,
                                                 const PolicyOptions& options, double points,
                                                 double runs) {
  const PilotOptions& pilot = options.design.pilot;
  if (!options.goal->targets_whole_region() || options.budget.points || pilot.corners ||
      pilot.kind == DesignKind::grid || !uses_diagnostic_replication(context, options.design))
    return std::nullopt;
  const double total =
      std::floor(std::min(runs, points * options.goal->get_batch_strategy().pilot_replications));
  const double repeated =
      std::min<double>(kMinReplicatedPoints, std::ceil(kReplicatedFraction * total));
  if (total - repeated < 2 || total > count_grid_points(context.space)) return std::nullopt;
  return PilotSize{.points = static_cast<int>(total - repeated),
                   .repeated = static_cast<int>(repeated)};
}

// `points` is the count that the factors require, and `runs` the pilot's budget.
PilotSize size_pilot(const StudyContext& context, const PolicyOptions& options, double points,
                     bool points_given, double runs) {
  const Space& space = context.space;
  const DesignOptions& design = options.design;
  const std::optional<int> required = get_required_replications(context, design);
  const bool balanced = design.allocation != Allocation::imse || design.common_random_numbers;
  const bool uniform = balanced || needs_replicated_points(context.model_options, design);
  const int min_value = required.value_or(uniform ? 3 : 1);
  if (!points_given && !required && !uniform) {
    if (const auto size = size_unreplicated_pilot(context, options, points, runs)) return *size;
  }
  if (!points_given) {
    const double spare = required || uniform ? 1 : 0.8;
    points = std::clamp(std::floor(spare * runs / min_value), std::min(points, 2.0), points);
    const double combinations = compute_grid_size(space, 1);
    if (points > combinations) points = combinations * std::floor(points / combinations);
    if (design.pilot.corners) points = std::max(points, compute_grid_size(space, 2));
  }
  PilotSize size{.points = static_cast<int>(points),
                 .replications = min_value,
                 .balanced = balanced || required,
                 .replications_given = required.has_value()};
  if (required) return size;
  if (runs >= 2 * points) {
    // Further points are better chosen with a model, unless all points must have equal
    // replications.
    const double max_value = uniform ? 5 : options.goal->get_batch_strategy().pilot_replications;
    const double sufficient = std::isfinite(runs) ? std::floor(runs / 4 / points) : 3;
    size.replications =
        std::max(min_value, static_cast<int>(std::clamp(sufficient, 2.0, max_value)));
  } else if (min_value == 1) {
    size.repeated = static_cast<int>(std::clamp(runs - points, 0.0, std::ceil(points / 3)));
  }
  return size;
}

std::vector<PilotSize> size_pilots(const StudyContext& context, const PolicyOptions& options,
                                   const BudgetTracker& tracker) {
  const Space& space = context.space;
  const PilotOptions& pilot = options.design.pilot;
  const Budget& budget = options.budget;
  const int top = space.top_fidelity();
  double points = pilot.points ? *pilot.points : count_default_pilot_points(space, pilot);
  if (budget.points) {
    const auto max_value = static_cast<double>(*budget.points);
    points = std::min(points, pilot.points ? max_value : std::ceil(max_value / 2));
  }

  std::vector<PilotSize> sizes(top + 1);
  for (int l = top; l >= 0; --l) {
    const double fraction = l < top   ? kCheapFraction / top
                            : top > 0 ? kPilotFraction - kCheapFraction
                                      : kPilotFraction;
    double runs = budget.cost ? fraction * *budget.cost / tracker.cost(l) : kInfinity;
    if (budget.runs)
      runs = std::min(runs, kPilotFraction * static_cast<double>(*budget.runs) / (top + 1));
    // With fidelities, a given number of points is the cheapest one's.
    const bool given = pilot.points && l == 0;
    const double requested = l < top && !pilot.points && !budget.points ? 2 * points : points;
    sizes[l] = size_pilot(context, options, requested, given, runs);
    if (l < top) sizes[l].points = std::max(sizes[l].points, sizes[l + 1].points);
    sizes[l].points = std::clamp(tracker.count_affordable_runs(l), 1, sizes[l].points);
  }
  return sizes;
}

// Brings the pilot to whole rounds at its cheapest fidelity: with points if their number is free,
// and then with replications if those are.
void fill_rounds(const Space& space, const PolicyOptions& options, const BudgetTracker& tracker,
                 std::vector<PilotSize>& sizes) {
  const PilotOptions& pilot = options.design.pilot;
  const double round = get_round_size(options, tracker);
  // With no criterion the pilot is the whole design that the user asked for.
  if (round == 1 || options.design.criterion == Criterion::none) return;
  PilotSize& size = sizes.front();
  const bool points_free =
      !pilot.points && !options.budget.points && !pilot.corners && pilot.kind != DesignKind::grid;
  if (pilot.kind == DesignKind::grid && sizes.size() == 1) {
    const DesignSpec grid{pilot.kind, static_cast<std::size_t>(size.points), pilot.corners};
    size.points = static_cast<int>(make_design(space, grid, 0).size());
    size.repeated = std::min(size.repeated, size.points);
  }
  int total = 0;
  for (const PilotSize& each : sizes) total += each.runs();
  double requested = round_up_to_rounds(total, round);
  const bool may_shrink =
      points_free && sizes.size() == 1 && requested > std::max<double>(round, total);
  if (may_shrink && requested > kPilotFraction * tracker.count_affordable_runs(0))
    requested -= round;

  const int runs = size.runs() + static_cast<int>(requested) - total;
  if (points_free) {
    const int in_proportion = static_cast<int>(std::int64_t{size.points} * runs / size.runs());
    size.points = static_cast<int>(std::clamp<double>(in_proportion, 1, count_grid_points(space)));
  }
  if (!size.replications_given) size.replications = std::max(size.replications, runs / size.points);
  if (!size.balanced) size.repeated = std::max(runs - size.points * size.replications, 0);
}

// Each fidelity has the points of the one above, where their difference is seen directly.
std::vector<Request> generate_pilot(const StudyContext& context, const PolicyOptions& options,
                                    const BudgetTracker& tracker, std::uint64_t seed) {
  const Space& space = context.space;
  const PilotOptions& pilot = options.design.pilot;
  std::vector<PilotSize> sizes = size_pilots(context, options, tracker);
  fill_rounds(space, options, tracker, sizes);
  std::vector<Request> requests;
  std::vector<Point> points;
  for (int l = space.top_fidelity(); l >= 0; --l) {
    const auto count = static_cast<std::size_t>(sizes[l].points);
    const std::vector<Point> design =
        make_design(space, {pilot.kind, count, pilot.corners}, derive_seed(seed, l));
    if (points.empty()) {
      points = design;
    } else if (count > points.size()) {
      for (Point& point : select_farthest_points(space, design, points, count - points.size())) {
        points.push_back(std::move(point));
      }
    }
    const std::vector<Point> repeated =
        select_farthest_points(space, points, {}, sizes[l].repeated);
    for (const Point& point : points) {
      const auto again = static_cast<int>(std::count(repeated.begin(), repeated.end(), point));
      requests.push_back({{point, l}, sizes[l].replications + again});
    }
  }
  return requests;
}

std::vector<Request> make_listed_pilot(const StudyContext& context, const PolicyOptions& options,
                                       const BudgetTracker& tracker) {
  const std::vector<ListedPoint>& listed = options.design.pilot.listed;
  std::vector<Request> requests;
  for (int l = context.space.top_fidelity(); l >= 0; --l) {
    const double runs =
        kPilotFraction * tracker.count_affordable_runs(l) / context.space.fidelity_count;
    const PilotSize size =
        size_pilot(context, options, static_cast<double>(listed.size()), true, runs);
    for (const ListedPoint& row : listed) {
      if (row.fidelity.value_or(l) != l) continue;
      requests.push_back({{row.point, l}, row.replications.value_or(size.replications)});
    }
  }
  return requests;
}

// The start point comes first, with as many runs as the first point at the top fidelity.
void add_start(const Space& space, std::vector<Request>& requests) {
  const std::optional<Point> start = space.start();
  if (!start) return;
  int runs = 0;
  for (const Request& request : requests) {
    if (request.location.fidelity != space.top_fidelity()) continue;
    if (space.make_point_key(request.location.point) == space.make_point_key(*start)) return;
    if (runs == 0) runs = request.runs;
  }
  requests.insert(requests.begin(), {{*start, space.top_fidelity()}, std::max(runs, 1)});
}

}  // namespace

Batch plan_pilot_batch(const StudyContext& context, const PolicyOptions& options,
                       std::uint64_t seed) {
  BudgetTracker tracker(context, options.budget);
  std::vector<Request> requested = options.design.pilot.listed.empty()
                                       ? generate_pilot(context, options, tracker, seed)
                                       : make_listed_pilot(context, options, tracker);
  const auto designed = static_cast<double>(Batch{.requests = requested}.run_count());
  add_start(context.space, requested);
  std::int64_t requested_runs = Batch{.requests = requested}.run_count();
  // The start point must not add a round, so it displaces default replications.
  const DesignOptions& design = options.design;
  const double round = get_round_size(options, tracker);
  if (round > 1 && design.criterion != Criterion::none && design.pilot.listed.empty() &&
      !get_required_replications(context, design)) {
    requested_runs =
        std::min(requested_runs, static_cast<std::int64_t>(round_up_to_rounds(designed, round)));
    tracker.set_limits({.runs = static_cast<double>(requested_runs)});
  }

  // A run at each point in turn, so that a budget that is too small costs replications first.
  while (!requested.empty()) {
    for (Request& request : requested) {
      request.runs = tracker.plan_runs(request.location, 1) > 0 ? request.runs - 1 : 0;
    }
    std::erase_if(requested, [](const Request& request) { return request.runs <= 0; });
  }
  Batch batch{.requests = tracker.requests()};
  if (tracker.planned_runs() < requested_runs) {
    batch.notes.push_back(fmt::format("The budget allows only {} of the pilot's {} runs.",
                                      tracker.planned_runs(), requested_runs));
  }
  return batch;
}

}  // namespace sonde
