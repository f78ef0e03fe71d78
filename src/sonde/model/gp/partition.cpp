#include "sonde/model/gp/partition.h"

#include <algorithm>

#include "sonde/base/numbers.h"
#include "sonde/stats/random.h"

namespace sonde::gp {

Partition::Partition(const Inputs& inputs, Vector axis_scales, Index block_size)
    : axis_scales_(std::move(axis_scales)), nodes_(1) {
  std::vector<std::pair<std::size_t, Rows>> pending{{0, make_row_range(0, inputs.size())}};
  while (!pending.empty()) {
    const auto [index, rows] = std::move(pending.back());
    pending.pop_back();
    Node node = static_cast<Index>(rows.size()) > block_size ? choose_split(inputs, rows) : Node{};
    if (node.axis < 0) {
      node.below = blocks_++;
    } else {
      Rows below;
      Rows above;
      for (const Index row : rows) {
        (coordinate(inputs, row, node.axis) < node.threshold ? below : above).push_back(row);
      }
      node.below = nodes_.size();
      node.above = node.below + 1;
      nodes_.resize(nodes_.size() + 2);
      pending.emplace_back(node.above, std::move(above));
      pending.emplace_back(node.below, std::move(below));
    }
    nodes_[index] = node;
  }
}

double Partition::coordinate(const Inputs& inputs, Index row, Index axis) const {
  // Levels at the same numeric point are correlated, so they are split last.
  constexpr double kLevelSpacing = 1e-6;
  const Index numeric = inputs.numeric.cols();
  return axis < numeric ? inputs.numeric(row, axis) * axis_scales_[axis]
                        : inputs.levels(row, axis - numeric) * kLevelSpacing;
}

Partition::Node Partition::choose_split(const Inputs& inputs, const Rows& rows) const {
  Node node;
  double max_width = 0;
  Vector values(static_cast<Index>(rows.size()));
  const auto gather = [&](Index axis) {
    for (Index i = 0; i < values.size(); ++i) values[i] = coordinate(inputs, rows[i], axis);
  };
  for (Index axis = 0; axis < inputs.numeric.cols() + inputs.levels.cols(); ++axis) {
    gather(axis);
    if (values.minCoeff() == values.maxCoeff()) continue;
    // The margin keeps rounding from deciding between the equal sides of a regular design.
    const double width = (values.array() - values.mean()).square().sum();
    if (width > max_width * (1 + 1e-6)) {
      max_width = width;
      node.axis = axis;
    }
  }
  if (node.axis < 0) return node;

  gather(node.axis);
  std::sort(values.begin(), values.end());
  double imbalance = kInfinity;
  for (Index i = 1; i < values.size(); ++i) {
    const auto offset = static_cast<double>(std::abs(2 * i - values.size()));
    if (values[i] > values[i - 1] && offset < imbalance) {
      imbalance = offset;
      const double middle = 0.5 * (values[i - 1] + values[i]);
      node.threshold = middle > values[i - 1] ? middle : values[i];
    }
  }
  return node;
}

std::vector<Rows> Partition::assign(const Inputs& inputs) const {
  std::vector<Rows> blocks(blocks_);
  for (Index row = 0; row < inputs.size(); ++row) {
    const Node* node = nodes_.data();
    while (node->axis >= 0) {
      const bool below = coordinate(inputs, row, node->axis) < node->threshold;
      node = &nodes_[below ? node->below : node->above];
    }
    blocks[node->below].push_back(row);
  }
  return blocks;
}

std::vector<Rows> make_likelihood_subsets(const Inputs& inputs, Index max_size) {
  constexpr std::size_t kMaxSubsetCount = 4;
  if (inputs.size() <= max_size) return {make_row_range(0, inputs.size())};
  // Smaller subsets offset the cost of having several.
  const Index size = 3 * max_size / 4;
  std::vector<Rows> blocks =
      Partition(inputs, Vector::Ones(inputs.numeric.cols()), size).assign(inputs);
  if (blocks.size() <= kMaxSubsetCount) return blocks;

  Random random(0);
  Rows shuffled = make_row_range(0, inputs.size());
  random.shuffle(shuffled);
  // Higher fidelities have few points, so they are selected first.
  const auto high_fidelity_end = std::stable_partition(
      shuffled.begin(), shuffled.end(), [&](Index row) { return inputs.fidelity[row] > 0; });
  const std::size_t random_subset_count = kMaxSubsetCount / 2;
  const Index selected_count =
      std::min<Index>(inputs.size(), size * static_cast<Index>(random_subset_count));
  if (high_fidelity_end - shuffled.begin() > selected_count / 2) {
    std::rotate(shuffled.begin() + selected_count / 2, high_fidelity_end, shuffled.end());
  }
  std::vector<Rows> subsets(random_subset_count);
  for (Index i = 0; i < selected_count; ++i)
    subsets[i % random_subset_count].push_back(shuffled[i]);
  for (Rows& part : subsets) std::sort(part.begin(), part.end());

  random.shuffle(blocks);
  subsets.insert(subsets.end(), blocks.begin(),
                 blocks.begin() + static_cast<Index>(kMaxSubsetCount - random_subset_count));
  return subsets;
}

}  // namespace sonde::gp
