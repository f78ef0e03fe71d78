#include "sonde/report/lattice.h"

#include <algorithm>
#include <cctype>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/space/region.h"

namespace sonde::report {
namespace {

constexpr std::size_t kMaxSliders = 16;
constexpr std::size_t kMaxSeries = 5;

std::size_t compute_stop_count(const Factor& factor, std::size_t numeric_sliders,
                               double influence) {
  const std::size_t count = numeric_sliders <= 1   ? 201
                            : numeric_sliders == 2 ? 81
                            : influence < 0.01     ? 11
                            : numeric_sliders <= 4 ? 41
                                                   : 21;
  return factor.value_count() < 1.5 * static_cast<double>(count) ? 2 * count : count;
}

Point find_region_centre(const Space& space) {
  Point middle = space.from_unit(std::vector(space.size(), 0.5));
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.factors[j].is_qualitative()) middle[j] = 0;
  }
  if (space.allows(middle)) return middle;

  const std::vector<Point> points = draw_uniform_points(space, 256, 1);
  const auto sum_squared_distances = [&](const Point& from) {
    double sum = 0;
    for (std::size_t j = 0; j < space.size(); ++j) {
      const Factor& factor = space.factors[j];
      if (factor.is_qualitative()) continue;
      for (const Point& to : points) sum += square(factor.to_unit(from[j]) - factor.to_unit(to[j]));
    }
    return sum;
  };
  return *std::min_element(points.begin(), points.end(), [&](const Point& a, const Point& b) {
    return sum_squared_distances(a) < sum_squared_distances(b);
  });
}

/// Makes `value` a stop, in place of the nearest unless that is an end, and returns its index.
int add_stop(std::vector<double>& stops, const Factor& factor, double value) {
  const auto nearest = static_cast<int>(std::lround(find_stop_position(stops, factor, value)));
  const bool is_end = nearest == 0 || nearest + 1 == std::ssize(stops);
  if (!is_end || stops[nearest] == value) {
    stops[nearest] = value;
    return nearest;
  }
  const auto added = stops.insert(std::lower_bound(stops.begin(), stops.end(), value), value);
  return static_cast<int>(added - stops.begin());
}

bool contains_identifier(std::string_view text, std::string_view name) {
  const auto in_word = [text](std::size_t at) {
    return at < text.size() &&
           (std::isalnum(static_cast<unsigned char>(text[at])) != 0 || text[at] == '_');
  };
  for (std::size_t at = text.find(name); at != std::string_view::npos;
       at = text.find(name, at + 1)) {
    if ((at == 0 || !in_word(at - 1)) && !in_word(at + name.size())) return true;
  }
  return false;
}

}  // namespace

Location Lattice::get_location(const Node& node) const {
  Location location{Point(stops.size()), space.top_fidelity()};
  for (std::size_t j = 0; j < stops.size(); ++j) location.point[j] = stops[j][node[j]];
  location.point = space.solve_dependent_factors(std::move(location.point));
  return location;
}

std::vector<Location> Lattice::get_line(Node node, std::size_t factor) const {
  std::vector<Location> line(stops[factor].size());
  for (node[factor] = 0; node[factor] < size(factor); ++node[factor]) {
    line[node[factor]] = get_location(node);
  }
  return line;
}

Space Lattice::get_reachable_region() const {
  Space region = space;
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (size(j) > 1 || space.is_dependent(j) || space.factors[j].is_qualitative()) continue;
    region.factors[j].lower = region.factors[j].upper = stops[j][0];
  }
  return region;
}

std::string Lattice::format_stop(std::size_t factor, std::size_t index) const {
  const std::vector<double>& values = stops[factor];
  const double below = index > 0 ? values[index] - values[index - 1] : 0;
  const double above = index + 1 < values.size() ? values[index + 1] - values[index] : 0;
  return format_to_uncertainty(values[index], std::max(below, above) / 2);
}

Lattice make_lattice(const Space& space, const ReportAnalysis& analysis) {
  Lattice lattice{
      .space = space, .start = Node(space.size(), 0), .slider_factors = analysis.ranking};
  lattice.slider_factors.resize(std::min(lattice.slider_factors.size(), kMaxSliders));
  const Point start = analysis.get_best_setting().value_or(find_region_centre(space));
  for (const double value : start) lattice.stops.push_back({value});
  const std::size_t numeric_sliders =
      std::count_if(lattice.slider_factors.begin(), lattice.slider_factors.end(),
                    [&space](std::size_t j) { return !space.factors[j].is_qualitative(); });
  for (const std::size_t j : lattice.slider_factors) {
    const Factor& factor = space.factors[j];
    lattice.stops[j] = make_grid_values(
        factor, compute_stop_count(factor, numeric_sliders, analysis.influence[j]));
    lattice.start[j] = add_stop(lattice.stops[j], factor, start[j]);
    const bool has_few_levels = factor.is_qualitative() && factor.levels.size() <= kMaxSeries;
    if (has_few_levels && numeric_sliders > 0 && !lattice.series_factor) lattice.series_factor = j;
  }
  return lattice;
}

double find_stop_position(std::span<const double> stops, const Factor& factor, double value) {
  if (factor.is_qualitative() && stops.size() > 1) return value;
  if (stops.size() == 1 || value <= stops.front()) return 0;
  if (value >= stops.back()) return static_cast<double>(stops.size() - 1);
  const auto above = std::upper_bound(stops.begin(), stops.end(), value);
  const double from = factor.to_unit(above[-1]);
  return static_cast<double>(above - stops.begin() - 1) +
         (factor.to_unit(value) - from) / (factor.to_unit(*above) - from);
}

std::optional<Mask> make_mask(const Space& space, const Lattice& lattice,
                              const Restriction& restriction) {
  constexpr double kMaxNodes = 5e6;
  const std::size_t max_changes = 80'000 / space.restrictions.size();
  Mask mask;
  double nodes = 1;
  for (const std::size_t j : lattice.slider_factors) {
    const auto named = [&](std::size_t k) {
      return contains_identifier(restriction.text, space.factors[k].name);
    };
    const auto moves_named = [&](const DependentFactor& tie) {
      return tie.equality.coefficients[j] != 0 && named(tie.factor);
    };
    if (!named(j) && std::ranges::none_of(space.dependent_factors, moves_named)) continue;
    mask.factors.push_back(j);
    nodes *= lattice.size(j);
  }
  if (nodes > kMaxNodes) return std::nullopt;
  Point point = lattice.get_location(lattice.start).point;
  for (int node = 0; node < nodes && mask.changes.size() <= max_changes; ++node) {
    int rest = node;
    for (std::size_t k = mask.factors.size(); k-- > 0;) {
      const std::size_t j = mask.factors[k];
      point[j] = lattice.stops[j][rest % lattice.size(j)];
      rest /= lattice.size(j);
    }
    const bool previously_satisfied = mask.changes.size() % 2 == 0;
    point = space.solve_dependent_factors(std::move(point));
    if (restriction.is_satisfied(point) != previously_satisfied) mask.changes.push_back(node);
  }
  if (mask.changes.size() > max_changes) return std::nullopt;
  return mask;
}

}  // namespace sonde::report
