// The discrete values (stops) of the sliders.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sonde/report/report_analysis.h"

namespace sonde::report {

/// The index of a stop for each factor.
using Node = std::vector<int>;

/// Where a restriction holds, over the factors that it names.
struct Mask {
  std::vector<std::size_t> factors;
  /// Run-length encoding over the nodes, last factor fastest: the indices at which the restriction
  /// toggles. It is satisfied before the first.
  std::vector<int> changes;
};

struct Lattice {
  const Space& space;
  /// For each factor, increasing. A factor with no slider has one.
  std::vector<std::vector<double>> stops;
  /// The best setting if there is one, and otherwise the middle of the region.
  Node start;
  /// The factors that have a slider, the most influential first.
  std::vector<std::size_t> slider_factors;
  /// A qualitative factor with few enough levels that each gets a curve of its own.
  std::optional<std::size_t> series_factor;

  int size(std::size_t factor) const { return static_cast<int>(stops[factor].size()); }
  /// A tied factor has no slider, and follows the others.
  Location get_location(const Node& node) const;
  /// `node` with `factor` at each of its stops.
  std::vector<Location> get_line(Node node, std::size_t factor) const;
  /// The space, with each numeric factor that has no slider held at its stop.
  Space get_reachable_region() const;
  /// With the digits that tell the stop from its neighbours.
  std::string format_stop(std::size_t factor, std::size_t index) const;
};

Lattice make_lattice(const Space& space, const ReportAnalysis& analysis);

/// Where a value lies among a factor's stops: 2.5 is halfway from stop 2 to stop 3.
double find_stop_position(std::span<const double> stops, const Factor& factor, double value);

/// Nothing if the restriction involves too many factors for the mask to fit in the page.
std::optional<Mask> make_mask(const Space& space, const Lattice& lattice,
                              const Restriction& restriction);

}  // namespace sonde::report
