// Monte Carlo estimates of Sobol' indices, from pairs of points that share some factors' values.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sonde/space/input_distribution.h"
#include "sonde/stats/random.h"

namespace sonde {

/// Maps a uniform point of the unit cube to one of `inputs`, which are those of `space` with no
/// setting. The result may not be allowed.
Point map_to_inputs(const Space& space, const InputDistribution& inputs,
                    std::span<const double> unit);

/// Draws points from the factors' distribution, also with some factors held. Each draw starts from
/// a proposal that ignores the restrictions, and replaces it only if it is not allowed.
class RegionSampler {
 public:
  RegionSampler(const Space& space, std::uint64_t seed);

  const Space& space() const { return space_; }
  /// Whether the distribution itself ties factors together, by correlations or by rows of samples.
  bool is_correlated() const { return is_correlated_; }
  /// The time of a draw, relative to that of a small prediction.
  std::size_t get_relative_cost() const { return relative_cost_; }

  Point propose(std::span<const double> unit) const { return map_to_inputs(space_, inputs_, unit); }
  Point sample_point(Point proposal, Random& random) const;
  /// Keeps the proposal's value of `factor`, or as near as the region's sample has one.
  Point sample_given_factor(Point proposal, std::size_t factor, Random& random) const;
  /// Keeps all values of the allowed `point` but that of `factor`, for which `value` is proposed.
  /// Factors that share an equality with it are adjusted.
  Point resample_factor(Point point, std::size_t factor, double value, Random& random) const;
  /// For correlated factors: redraws those of the allowed `point` that are not `held`, from `unit`
  /// if that gives an allowed point.
  Point sample_conditional(const Point& point, const std::vector<bool>& held,
                           std::span<const double> unit, Random& random) const;

 private:
  const Space& space_;
  InputDistribution inputs_;
  bool is_correlated_ = false;
  std::size_t relative_cost_ = 1;
  /// Points of the region, and for each factor their order by it; empty if nothing is restricted.
  std::vector<Point> pool_;
  std::vector<std::vector<std::uint32_t>> orders_;
  /// Independent of the pool, in which a conditional draw would find the point that it must differ
  /// from.
  std::vector<Point> spares_;
};

struct SobolEstimate {
  double mean = 0;
  double variance = 0;
  /// For each factor, as fractions of the variance; all zero for a constant response.
  /// Shapley effects are estimated only for correlated factors.
  std::vector<double> first, total, shapley;
};

/// Saltelli's design and estimators (Saltelli and others, 2010), with the conditional draws that
/// Kucherenko and others (2017) define for dependent factors. Shapley effects come from one
/// random order of the factors in each row (Goda 2021).
class PickFreezeDesign {
 public:
  /// Takes rows * (factors + 2) locations; up to twice that under restrictions, and three times
  /// with correlations.
  PickFreezeDesign(const RegionSampler& sampler, std::size_t rows, std::uint64_t seed);

  const std::vector<Location>& locations() const { return locations_; }
  /// From the response at each location.
  SobolEstimate estimate(std::span<const double> values) const;

 private:
  /// Indices of locations. a and b are independent.
  struct Row {
    std::size_t a = 0;
    std::size_t b = 0;
    /// For each factor, a point that shares only its value with a, and one that shares all other
    /// values with b. In a box they are the same point.
    std::vector<std::size_t> like_a, like_b;
    /// Each step goes from b towards a by holding one more factor: that factor, and the point.
    std::vector<std::pair<std::size_t, std::size_t>> steps;
  };

  std::size_t add_location(const RegionSampler& sampler, Point point);
  void add_conditional_points(const RegionSampler& sampler, std::span<const double> unit, Row& row,
                              Random& random);

  std::vector<Location> locations_;
  std::vector<Row> rows_;
};

}  // namespace sonde
