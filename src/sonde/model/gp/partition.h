// Splitting many points into blocks of neighbours.
#pragma once

#include <vector>

#include "sonde/model/gp/inputs.h"

namespace sonde::gp {

/// A k-d tree whose leaves are the blocks. Every point of the space belongs to one.
class Partition {
 public:
  /// Bisects the longest side until no block has more than `block_size` points. `axis_scales`
  /// multiplies each numeric axis.
  Partition(const Inputs& inputs, Vector axis_scales, Index block_size);

  /// For each block, the rows of `inputs` that fall in it, ascending.
  std::vector<Rows> assign(const Inputs& inputs) const;

 private:
  struct Node {
    /// Negative for a leaf.
    Index axis = -1;
    double threshold = 0;
    /// Nodes; for a leaf, `below` is its block.
    std::size_t below = 0;
    std::size_t above = 0;
  };

  double coordinate(const Inputs& inputs, Index row, Index axis) const;
  Node choose_split(const Inputs& inputs, const Rows& rows) const;

  Vector axis_scales_;
  std::vector<Node> nodes_;
  std::size_t blocks_ = 0;
};

/// All rows if there are at most `max_size`; otherwise a few subsets, for a composite likelihood.
/// Blocks of neighbors identify the short-range correlation; if they cannot cover all points,
/// random subsets identify the long-range one.
std::vector<Rows> make_likelihood_subsets(const Inputs& inputs, Index max_size);

}  // namespace sonde::gp
