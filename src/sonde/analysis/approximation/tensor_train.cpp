#include "sonde/analysis/approximation/tensor_train.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace sonde {

Stencil::Stencil(std::span<const double> nodes, double coordinate)
    : size(std::min(kMaxSize, nodes.size())) {
  const auto above = std::ranges::upper_bound(nodes, coordinate) - nodes.begin();
  first = std::min(std::max<std::size_t>(above, kMaxSize / 2) - kMaxSize / 2, nodes.size() - size);
  const std::span<const double> used = nodes.subspan(first, size);
  for (std::size_t k = 0; k < size; ++k) {
    weights[k] = 1;
    for (std::size_t m = 0; m < size; ++m) {
      if (m != k) weights[k] *= (coordinate - used[m]) / (used[k] - used[m]);
    }
  }
}

double ValueLink::to_value(double latent) const {
  if (kind == Kind::log) return origin + unit * std::exp(latent);
  if (kind == Kind::reciprocal) return origin + unit / std::max(latent, 1e-300);
  if (kind == Kind::logit) return origin + unit / (1 + std::exp(-latent));
  return origin + unit * latent;
}

double TensorTrain::evaluate(const Point& point) const {
  Eigen::VectorXd product = Eigen::VectorXd::Ones(1);
  for (const Core& core : cores) {
    const double value = point[core.factor];
    const Stencil stencil(core.nodes, core.log_scale ? std::log(value) : value);
    const auto column_count = static_cast<Eigen::Index>(core.column_count);
    Eigen::VectorXd next = Eigen::VectorXd::Zero(column_count);
    const double* row = &core.entries[stencil.first * product.size() * core.column_count];
    for (std::size_t k = 0; k < stencil.size; ++k) {
      for (const double weight : product) {
        next += stencil.weights[k] * core.scale * weight * Eigen::VectorXd::Map(row, column_count);
        row += column_count;
      }
    }
    product.swap(next);
  }
  return std::clamp(link.to_value(product[0]), lower, upper);
}

std::vector<double> TensorTrain::serialize() const {
  std::vector<double> numbers;
  const auto append = [&numbers](auto... values) {
    (numbers.push_back(static_cast<double>(values)), ...);
  };
  append(static_cast<int>(link.kind), link.origin, link.unit, lower, upper, cores.size());
  for (const Core& core : cores) {
    append(core.factor, core.log_scale, core.nodes.size(), core.column_count, core.scale);
    numbers.insert(numbers.end(), core.nodes.begin(), core.nodes.end());
    numbers.insert(numbers.end(), core.entries.begin(), core.entries.end());
  }
  return numbers;
}

}  // namespace sonde
