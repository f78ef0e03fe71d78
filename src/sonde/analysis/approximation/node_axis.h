// The interpolation nodes of one factor, chosen adaptively.
#pragma once

#include <cmath>
#include <map>
#include <span>
#include <vector>

#include "sonde/analysis/approximation/latent_function.h"

namespace sonde {

/// A point at which interpolation along a factor is tested.
struct Probe {
  Point point;
  /// The latent value there, and its scale.
  double value = 0;
  double scale = 1;
  /// In units of `scale`.
  double max_error = 0;
  /// For each node evaluated so far, by its coordinate: the scaled change from `value`.
  std::map<double, double> changes;
};

struct NodeAxis {
  std::size_t index = 0;
  const Factor* factor = nullptr;
  /// The factor's value, by its coordinate. Each is a value that the factor can take.
  std::map<double, double> nodes;
  /// The sum of the probes' mean squared changes.
  double influence = 0;

  double to_coordinate(double value) const { return factor->log_scale ? std::log(value) : value; }
  std::vector<double> get_coordinates() const;

  /// Adds nodes until each probe's interpolation error is within its limit.
  void refine(std::vector<Probe> probes, LatentFunction& function);
};

/// With a node at each end of a range, and at each level.
std::vector<NodeAxis> make_node_axes(std::span<const Factor> factors);

}  // namespace sonde
