// The part of a space that its restrictions allow. Every point returned here is allowed.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "sonde/space/space.h"

namespace sonde {

/// The number of combinations of the independent factors; infinite with a continuous one.
double count_grid_points(const Space& space);

/// If a long search finds no allowed point: a message that names the infeasible restriction.
std::optional<std::string> diagnose_empty_region(const Space& space);

/// Every allowed point, or nothing if the factors form more than `limit` points.
std::optional<std::vector<Point>> enumerate_points(const Space& space, std::size_t limit);

/// Exactly `count` points spread evenly over the region, however small a part of the ranges it is.
/// Discrete factors can make them repeat. Throws InputError if the region is empty.
std::vector<Point> draw_uniform_points(const Space& space, std::size_t count, std::uint64_t seed);

/// Points of equal weight for averaging over the region: all of them if there are no more than
/// `count`, and otherwise draw_uniform_points. With random factors, they follow the
/// InputDistribution.
std::vector<Point> make_integration_points(const Space& space, std::size_t count,
                                           std::uint64_t seed);

/// The full grid with `values` evenly spaced values of each numeric factor, ends included (fewer if
/// the factor has fewer), and every level. The last factor varies fastest. The caller bounds the
/// size, with compute_grid_size.
std::vector<Point> make_grid_points(const Space& space, std::size_t values);
/// The same with a number of values for each factor.
std::vector<Point> make_grid_points(const Space& space, const std::vector<std::size_t>& values);
/// At least the number of make_grid_points.
double compute_grid_size(const Space& space, std::size_t values);

}  // namespace sonde
