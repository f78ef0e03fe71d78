#include "sonde/plot/contour.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

namespace sonde::plot {
namespace {

/// Indices into the grid, which is surrounded by a frame of nodes that are outside every region.
using Node = std::pair<int, int>;
/// A side of a cell that a ring crosses: its end inside the region, then its end outside.
using Crossing = std::pair<Node, Node>;

double get_node_value(const Grid& grid, Node node) {
  const auto [i, j] = node;
  const bool on_grid = i >= 0 && j >= 0 && i < std::ssize(grid.x) && j < std::ssize(grid.y);
  return on_grid ? grid.z[i * grid.y.size() + j] : kNaN;
}

Vertex interpolate_vertex(const Grid& grid, const Crossing& crossing, double level) {
  const auto [inside, outside] = crossing;
  const Vertex from{grid.x[inside.first], grid.y[inside.second]};
  const double high = get_node_value(grid, inside);
  const double fraction = (high - level) / (high - get_node_value(grid, outside));
  if (!std::isfinite(fraction)) return from;
  return {std::lerp(from.x, grid.x[outside.first], fraction),
          std::lerp(from.y, grid.y[outside.second], fraction)};
}

/// For each crossing, the one that the ring reaches next.
std::map<Crossing, Crossing> link_crossings(const Grid& grid, double level) {
  std::map<Crossing, Crossing> next;
  for (int i = -1; i < std::ssize(grid.x); ++i) {
    for (int j = -1; j < std::ssize(grid.y); ++j) {
      const std::array<Node, 4> corners = {{{i, j}, {i + 1, j}, {i + 1, j + 1}, {i, j + 1}}};
      const auto corner = [&corners](int k) { return corners.at(k % 4); };
      const auto inside = [&](int k) { return get_node_value(grid, corner(k)) >= level; };
      for (int k = 0; k < 4; ++k) {
        if (!inside(k) || inside(k + 1)) continue;
        int last_outside = k + 1;
        while (!inside(last_outside + 1)) ++last_outside;
        next[{corner(k), corner(k + 1)}] = {corner(last_outside + 1), corner(last_outside)};
      }
    }
  }
  return next;
}

}  // namespace

std::vector<Ring> trace_contour_rings(const Grid& grid, double level) {
  std::map<Crossing, Crossing> next = link_crossings(grid, level);
  std::vector<Ring> rings;
  while (!next.empty()) {
    Ring& ring = rings.emplace_back();
    for (auto link = next.begin(); link != next.end();) {
      const Vertex vertex = interpolate_vertex(grid, link->first, level);
      if (ring.empty() || vertex != ring.back()) ring.push_back(vertex);
      const Crossing following = link->second;
      next.erase(link);
      link = next.find(following);
    }
  }
  return rings;
}

}  // namespace sonde::plot
