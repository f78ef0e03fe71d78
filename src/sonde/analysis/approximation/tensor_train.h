// A function of the factors as a functional tensor train (Oseledets and Tyrtyshnikov, 2010): a
// product of matrices, each interpolated along one factor. Its size grows linearly with the number
// of factors, and its evaluator is a few lines in any language.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "sonde/space/space.h"

namespace sonde {

/// Lagrange interpolation from the nodes nearest to a coordinate.
struct Stencil {
  static constexpr std::size_t kMaxSize = 6;

  Stencil(std::span<const double> nodes, double coordinate);

  std::size_t size = 0;
  /// The index of the node that has weights[0].
  std::size_t first = 0;
  std::array<double, kMaxSize> weights{};
};

/// value = origin + unit * g(latent), where g is the inverse of the named function.
struct ValueLink {
  enum class Kind { identity = 0, log = 1, reciprocal = 2, logit = 3 };

  Kind kind = Kind::identity;
  double origin = 0;
  double unit = 1;

  double to_value(double latent) const;
};

struct TensorTrain {
  struct Core {
    std::size_t factor = 0;
    /// Whether the coordinate is the logarithm of the factor's value.
    bool log_scale = false;
    /// Increasing coordinates.
    std::vector<double> nodes;
    std::size_t column_count = 1;
    /// A row-major matrix for each node is `scale` times these integers, which are short as text.
    double scale = 1;
    std::vector<double> entries;
  };

  ValueLink link;
  /// The value is clamped to these, which are finite.
  double lower = 0;
  double upper = 0;
  /// The latent value is the product of their matrices.
  std::vector<Core> cores;

  double evaluate(const Point& point) const;

  /// What the evaluators in codegen/templates and report/assets read: link.kind, link.origin,
  /// link.unit, lower, upper and the core count; then for each core its factor, log_scale, node
  /// count, column_count, scale, nodes and entries.
  std::vector<double> serialize() const;
};

}  // namespace sonde
