#include "sonde/policy/acquisition/lookahead.h"

#include <algorithm>
#include <cmath>

namespace sonde {

Lookahead::Lookahead(const FittedModel& model, std::span<const Location> reference,
                     std::span<const Location> candidates, const OutputWeights& output_weights) {
  std::vector<Location> locations(reference.begin(), reference.end());
  locations.insert(locations.end(), candidates.begin(), candidates.end());
  posterior_ = model.compute_posterior(locations);
  const std::vector<Prediction>& marginals = posterior_->get_marginals();
  const Range rows{0, std::ssize(reference)};
  candidates_ = {rows.size, std::ssize(candidates)};

  variance_.resize(candidates_.size);
  noise_.resize(candidates_.size);
  for (Eigen::Index c = 0; c < candidates_.size; ++c) {
    variance_[c] = std::max(0.0, marginals[rows.size + c].variance);
    noise_[c] = std::max(0.0, marginals[rows.size + c].get_effective_noise_variance());
  }
  min_variance_ = 1e-7 * variance_.mean() + std::numeric_limits<double>::min();
  leverage_.setZero(candidates_.size);
  if (reference.empty()) return;

  cross_ = posterior_->compute_covariance(rows, candidates_);
  Eigen::VectorXd uncertainty(rows.size);
  for (Eigen::Index r = 0; r < rows.size; ++r) uncertainty[r] = marginals[r].variance;
  if (!output_weights.baselines.empty()) {
    const Eigen::MatrixXd shared =
        posterior_->compute_covariance(rows, {0, std::ranges::max(output_weights.baselines) + 1});
    for (Eigen::Index r = rows.size; r-- > 0;) {
      const Eigen::Index baseline = output_weights.baselines[r];
      if (baseline == r) continue;
      cross_.row(r) -= cross_.row(baseline);
      uncertainty[r] = uncertainty[r] - 2 * shared(r, baseline) + marginals[baseline].variance;
    }
  }
  Eigen::VectorXd weights = Eigen::VectorXd::Ones(rows.size);
  if (!output_weights.weights.empty())
    weights = Eigen::VectorXd::Map(output_weights.weights.data(), rows.size);
  const double total = weights.dot(uncertainty.cwiseMax(0));
  weights *= total > 0 ? 1 / total : 0;
  cross_.array().colwise() *= weights.array().sqrt().eval();
  leverage_ = cross_.colwise().squaredNorm();
}

Eigen::VectorXd Lookahead::covariances(std::size_t candidate) {
  const auto c = static_cast<Eigen::Index>(candidate);
  auto [first, missing] = first_covariances_.try_emplace(candidate);
  if (missing)
    first->second = posterior_->compute_covariance(candidates_, {candidates_.start + c, 1});
  if (rank_ == 0) return first->second;
  return first->second - updates_.leftCols(rank_) * updates_.row(c).head(rank_).transpose();
}

void Lookahead::observe(std::size_t candidate, double runs) {
  condition(candidate, outcome_variance(candidate, runs));
}

void Lookahead::condition_on_mean(std::size_t candidate) {
  condition(candidate, 1.1 * variance_[candidate] + min_variance_);
}

void Lookahead::condition(std::size_t candidate, double outcome_variance) {
  const double scale = 1 / std::sqrt(outcome_variance);
  // No correlation exceeds 1, though rounding errors in a nearly exact model can give a larger
  // value.
  const Eigen::VectorXd bound = variance_.cwiseSqrt();
  const Eigen::VectorXd update = (covariances(candidate) * scale).cwiseMin(bound).cwiseMax(-bound);
  if (rank_ == updates_.cols()) updates_.conservativeResize(candidates_.size, 2 * rank_ + 16);
  updates_.col(rank_++) = update;
  variance_ = (variance_ - update.cwiseAbs2()).cwiseMax(0);
  if (cross_.size() == 0) return;

  // Storing the updates separately means that cross_ is read once and never written.
  const auto c = static_cast<Eigen::Index>(candidate);
  const Eigen::Index before = rank_ - 1;
  if (reference_updates_.cols() < rank_)
    reference_updates_.conservativeResize(cross_.rows(), updates_.cols());
  Eigen::VectorXd reference_update = cross_.col(c);
  if (before > 0)
    reference_update -=
        reference_updates_.leftCols(before) * updates_.row(c).head(before).transpose();
  reference_update *= scale;
  Eigen::VectorXd overlap = cross_.transpose() * reference_update;
  if (before > 0)
    overlap -= updates_.leftCols(before) *
               (reference_updates_.leftCols(before).transpose() * reference_update);
  reference_updates_.col(before) = reference_update;
  loss_ = std::max(0.0, loss_ - reference_update.squaredNorm());
  leverage_ =
      (leverage_ + update.cwiseProduct(reference_update.squaredNorm() * update - 2 * overlap))
          .cwiseMax(0);
}

}  // namespace sonde
