#include "sonde/analysis/approximation/node_axis.h"

#include <numeric>

namespace sonde {
namespace {

constexpr std::size_t kMaxNodes = 2000;

/// The value that bisects the interval around `coordinate`; or a wider interval of the stencil,
/// since interpolation is unstable if adjacent intervals differ much in width.
double choose_new_node(const NodeAxis& axis, std::span<const double> stencil_nodes,
                       double coordinate) {
  double best = axis.nodes.begin()->second;
  double max_priority = 0;
  for (std::size_t k = 1; k < stencil_nodes.size(); ++k) {
    const double from = stencil_nodes[k - 1];
    const double to = stencil_nodes[k];
    const double middle = std::midpoint(from, to);
    const double value = axis.factor->snap(axis.factor->log_scale ? std::exp(middle) : middle);
    const double priority = (to - from) * (from <= coordinate && coordinate <= to ? 1.5 : 1);
    if (priority <= max_priority || axis.nodes.contains(axis.to_coordinate(value))) continue;
    best = value;
    max_priority = priority;
  }
  return best;
}

/// Completes each probe's changes over its stencil, in one batch.
void evaluate_stencils(const NodeAxis& axis, std::span<const double> coordinates,
                       std::span<Probe> probes, LatentFunction& function) {
  std::vector<Point> points;
  std::vector<Probe*> owners;
  for (Probe& probe : probes) {
    const Stencil stencil(coordinates, axis.to_coordinate(probe.point[axis.index]));
    for (const double node : coordinates.subspan(stencil.first, stencil.size)) {
      if (probe.changes.contains(node)) continue;
      points.emplace_back(probe.point)[axis.index] = axis.nodes.at(node);
      owners.push_back(&probe);
    }
  }
  const Eigen::VectorXd values = function.evaluate(points);
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    owners[i]->changes[axis.to_coordinate(points[i][axis.index])] =
        (values[i] - owners[i]->value) / owners[i]->scale;
  }
}

}  // namespace

std::vector<double> NodeAxis::get_coordinates() const {
  std::vector<double> coordinates;
  coordinates.reserve(nodes.size());
  for (const auto& node : nodes) coordinates.push_back(node.first);
  return coordinates;
}

void NodeAxis::refine(std::vector<Probe> probes, LatentFunction& function) {
  for (std::size_t count = 0; count < nodes.size() && nodes.size() < kMaxNodes;) {
    count = nodes.size();
    const std::vector<double> coordinates = get_coordinates();
    evaluate_stencils(*this, coordinates, probes, function);
    std::map<double, double> new_nodes;
    std::erase_if(probes, [&](const Probe& probe) {
      const double coordinate = to_coordinate(probe.point[index]);
      const Stencil stencil(coordinates, coordinate);
      const auto used = std::span(coordinates).subspan(stencil.first, stencil.size);
      double error = 0;
      for (std::size_t k = 0; k < used.size(); ++k) {
        error += stencil.weights[k] * probe.changes.at(used[k]);
      }
      if (std::abs(error) > probe.max_error) {
        const double value = choose_new_node(*this, used, coordinate);
        new_nodes[to_coordinate(value)] = value;
        return false;
      }
      for (const auto& change : probe.changes) {
        influence += square(change.second) / static_cast<double>(probe.changes.size());
      }
      return true;
    });
    nodes.merge(new_nodes);
  }
}

std::vector<NodeAxis> make_node_axes(std::span<const Factor> factors) {
  std::vector<NodeAxis> axes;
  for (const Factor& factor : factors) {
    NodeAxis axis{axes.size(), &factor};
    std::vector<double> values(factor.levels.size());
    std::iota(values.begin(), values.end(), 0);
    if (!factor.is_qualitative()) values = {factor.lower, factor.snap(factor.upper)};
    for (const double value : values) axis.nodes[axis.to_coordinate(value)] = value;
    axes.push_back(std::move(axis));
  }
  return axes;
}

}  // namespace sonde
