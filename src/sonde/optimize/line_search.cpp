#include "sonde/optimize/line_search.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/optimize/neighbourhood.h"

namespace sonde {
namespace {

struct Trial {
  const Point* point = nullptr;
  /// Infinite if the setting failed or is infeasible.
  double loss = kInfinity;
};

/// The loss at each value of one factor, among settings that differ in nothing else.
using Line = std::map<double, double>;

/// The bracket of one factor's best value, from its probes.
struct Bracket {
  std::size_t factor = 0;
  double best = 0;
  /// By how much that value beat the present one.
  double gain = 0;
  /// To the nearest worse value below and above, or to an estimate of it.
  std::array<double, 2> ends{};
  std::array<bool, 2> is_guess{true, true};
};

// In the order in which they were first run.
std::vector<Trial> collect_trials(const PlanningState& planning, const Objective& goal) {
  const StudyContext& context = planning.context;
  std::map<Point, double> losses;
  for (const DesignPoint& design_point : context.models[goal.output]->dataset().points)
    losses[design_point.location.point] = goal.sign() * design_point.summary.mean;
  for (const Constraint& limit : goal.subject_to) {
    for (const DesignPoint& design_point : context.models[limit.output]->dataset().points) {
      if (compute_constraint_margin(limit, {design_point.summary.mean}) < 0)
        losses.erase(design_point.location.point);
    }
  }
  std::vector<Trial> trials;
  for (const PointRunCounts& design_point : planning.tracker.design_points()) {
    if (design_point.ok + design_point.failed == 0 ||
        !planning.space.allows(design_point.location.point))
      continue;
    const auto result = losses.find(design_point.location.point);
    trials.push_back(
        {&design_point.location.point, result == losses.end() ? kInfinity : result->second});
  }
  return trials;
}

// The latest first.
std::vector<Line> find_axis_lines(std::size_t factor, std::span<const Trial> trials) {
  std::vector<Line> lines;
  std::map<Point, std::size_t> line_indices;
  for (std::size_t k = trials.size(); k-- > 0;) {
    Point rest = *trials[k].point;
    const double value = std::exchange(rest[factor], 0);
    const auto [entry, is_new] = line_indices.emplace(std::move(rest), lines.size());
    if (is_new) lines.emplace_back();
    lines[entry->second][value] = trials[k].loss;
  }
  std::erase_if(lines, [](const Line& line) { return line.size() < 3; });
  return lines;
}

Bracket compute_bracket(std::size_t factor, const Point& from, std::span<const Trial> trials,
                        const Factor& trusted) {
  const double current_value = from[factor];
  const std::vector<Line> lines = find_axis_lines(factor, trials);
  if (lines.empty()) return {factor, current_value, 0, {trusted.lower, trusted.upper}};
  const Line& line = lines.front();
  const auto [best, min_value] = *std::ranges::min_element(line, {}, [&](const auto& probe) {
    return std::pair(probe.second, std::abs(probe.first - current_value));
  });
  if (!line.contains(current_value)) {
    const double moved = std::abs(current_value - best);
    return {factor, current_value, 0, {current_value - moved, current_value + moved}};
  }
  Bracket bracket{factor,
                  best,
                  best == current_value ? 0 : line.at(current_value) - min_value,
                  {-kInfinity, kInfinity}};
  // The previous line may bound a side that the latest does not. Older lines are stale, since the
  // other factors have moved.
  for (const Line& known : std::span(lines).first(std::min<std::size_t>(lines.size(), 2))) {
    for (const auto& [value, loss] : known) {
      const std::size_t side = value > best ? 1 : 0;
      const bool is_open = &known == &line || bracket.is_guess[side];
      if (value == best || !is_open) continue;
      if (std::abs(value - best) < std::abs(bracket.ends[side] - best)) bracket.ends[side] = value;
    }
    for (std::size_t side = 0; side < 2; ++side)
      bracket.is_guess[side] = std::isinf(bracket.ends[side]);
  }
  const double span = line.rbegin()->first - line.begin()->first;
  if (bracket.is_guess[0]) bracket.ends[0] = best - 2 * span;
  if (bracket.is_guess[1]) bracket.ends[1] = best + 2 * span;
  return bracket;
}

// Probes the unknown ends, then repeatedly bisects the longest interval of the bracket.
std::vector<double> generate_probes(const Bracket& bracket, const Factor& factor,
                                    std::size_t count) {
  std::vector<double> probes;
  std::vector<double> cuts{factor.snap(bracket.ends[0]), bracket.best,
                           factor.snap(bracket.ends[1])};
  if (bracket.gain > 0) probes.push_back(bracket.best);
  for (std::size_t side = 0; side < 2; ++side) {
    if (bracket.is_guess[side] && cuts[2 * side] != bracket.best) probes.push_back(cuts[2 * side]);
  }
  while (probes.size() < count) {
    std::size_t longest = 1;
    for (std::size_t k = 2; k < cuts.size(); ++k) {
      if (cuts[k] - cuts[k - 1] > cuts[longest] - cuts[longest - 1]) longest = k;
    }
    const double middle = std::midpoint(cuts[longest - 1], cuts[longest]);
    cuts.insert(cuts.begin() + static_cast<std::ptrdiff_t>(longest), middle);
    probes.push_back(factor.snap(middle));
  }
  return probes;
}

}  // namespace

void plan_line_search(PlanningState& planning, const Objective& goal,
                      const TrustRegion& trust_region, int runs) {
  const Space& space = planning.space;
  const std::vector<Trial> trials = collect_trials(planning, goal);
  const auto best = std::ranges::min_element(trials, {}, &Trial::loss);
  if (best == trials.end() || std::isinf(best->loss)) return;
  const Point from = *best->point;
  std::vector<Bracket> brackets;
  for (const std::size_t j : find_numeric_axes(space))
    brackets.push_back(compute_bracket(j, from, trials, trust_region.region.factors[j]));
  // Bisection needs at least two probes for each factor.
  if (std::cmp_less(runs, 2 * brackets.size())) return;

  const auto try_setting = [&](const Point& point) {
    const Location location{point};
    if (runs == 0 || !space.allows(point) || planning.tracker.contains_point(point)) return;
    const double risk = planning.failures.risk({&location, 1}).front();
    if (planning.reserve_failure_risk(risk, 1)) runs -= planning.tracker.plan_runs(location, 1);
  };
  // Individually improving moves may overshoot together, so subsets of the best are tried too.
  std::ranges::stable_sort(brackets, std::greater(), &Bracket::gain);
  for (auto moves = std::ranges::count_if(brackets, [](const Bracket& b) { return b.gain > 0; });
       moves > 1; moves = 2 * moves / 3) {
    Point moved = from;
    for (const Bracket& bracket : std::span(brackets).first(moves))
      moved[bracket.factor] = bracket.best;
    try_setting(moved);
  }
  for (std::size_t k = 0; k < brackets.size(); ++k) {
    const std::size_t j = brackets[k].factor;
    const std::size_t count = std::max<std::size_t>(runs / (brackets.size() - k), 2);
    for (const double value : generate_probes(brackets[k], space.factors[j], count)) {
      Point probe = from;
      probe[j] = value;
      try_setting(probe);
    }
  }
}

}  // namespace sonde
