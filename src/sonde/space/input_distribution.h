// The joint distribution of the simulator's inputs: the factors' marginals, joined by a Gaussian
// copula, and conditioned on the restrictions and on any values that are given.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sonde/space/marginal.h"
#include "sonde/space/space.h"
#include "sonde/stats/random.h"

namespace sonde {

/// A Point with NaN for each factor that has no value. The value of a factor with a tolerance is
/// the nominal one.
using Setting = Point;

/// Nodes in the space of independent standard normals, with weights that sum to 1.
struct Quadrature {
  std::vector<std::vector<double>> normals;
  std::vector<double> weights;
  /// The nodes are all the outcomes of a discrete distribution.
  bool is_exact = false;
};

/// An uncertain factor with no value follows its distribution, conditional on the uncertain factors
/// that have one. A chosen factor with no value is uniform over its range. A tolerance always
/// applies. Immutable, and safe to use from several threads.
class InputDistribution {
 public:
  /// `space` must outlive this object. A factor that the space holds at one value, as
  /// Space::fix_factor does, has that value.
  explicit InputDistribution(const Space& space, Setting setting = {});

  /// The number of independent standard normals that determine a point; 0 if nothing varies.
  std::size_t dimension() const { return coordinates_.size(); }
  /// The factor that a normal determines. The columns of one samples file share one normal.
  std::size_t get_factor(std::size_t coordinate) const { return coordinates_[coordinate].factor; }
  /// The inverse Rosenblatt transform. The result may break a restriction; see `allows`.
  Point map_normals(std::span<const double> normals) const;
  /// The two steps of map_normals. The second adds each tolerance's error to its nominal value.
  Point map_to_nominal(std::span<const double> normals) const;
  Point apply_tolerances(std::span<const double> normals, Point point) const;
  /// As map_normals, from one uniform number for each factor. The scores of the uncertain factors
  /// and the tolerances are multiplied by `spread`.
  Point map_unit(std::span<const double> unit, double spread = 1) const;
  /// Whether a point has a positive density: it satisfies the restrictions, with nominal values for
  /// the given factors that have a tolerance. Any other point must be rejected.
  bool allows(const Point& point) const;

  /// Exactly `count` allowed points of equal weight, from a scrambled Sobol sequence. Throws
  /// InputError if the restrictions leave almost no probability.
  std::vector<Point> draw_points(std::size_t count, std::uint64_t seed) const;
  /// At most `count` nodes. Discrete factors with few values are enumerated. With a `tail_score`,
  /// the nodes are spread out to about that distance from the origin, and weighted accordingly.
  Quadrature make_quadrature(std::size_t count, std::uint64_t seed, double tail_score = 0) const;
  /// Up to a constant; minus infinity where `allows` is false.
  double compute_log_density(const Point& point) const;

  /// Whether a factor is drawn from `samples`.
  bool has_samples() const;
  /// A bootstrap replicate: the rows of each samples file are drawn with replacement. The normals
  /// keep their meaning, so they can serve as common random numbers.
  InputDistribution resample_rows(Random& random) const;

  /// The setting, with Factor::get_nominal_value for each uncertain factor that has no value.
  Setting get_nominal_setting() const;

 private:
  struct Coordinate {
    std::size_t factor = 0;
    /// Null for a tolerance, and for a chosen factor's uniform distribution.
    MarginalPtr marginal;
    bool is_tolerance = false;
    /// The factors with no value that are columns of the same samples file, this one included.
    std::vector<std::size_t> columns;
    /// The score is offset + sum of loadings[k] * normals[k], or its own normal if they are empty.
    double offset = 0;
    std::vector<double> loadings;
  };

  void add_sample_coordinate(std::size_t factor);
  void apply_correlations();
  double compute_score(std::size_t coordinate, std::span<const double> normals) const;

  const Space* space_;
  Setting setting_;
  std::vector<Coordinate> coordinates_;
};

/// `setting` with Factor::get_nominal_value for each uncertain factor that has no value.
Setting fill_nominal_values(const Space& space, Setting setting);

/// Whether the space's rank correlations can hold together.
bool has_valid_correlations(const Space& space);

}  // namespace sonde
