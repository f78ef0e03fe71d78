// The distribution of one uncertain factor. docs/uncertainty.md describes the kinds.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/base/numbers.h"

namespace sonde {

/// Immutable. Probabilities are given as normal scores, which are accurate in both tails.
class Marginal {
 public:
  virtual ~Marginal() = default;

  /// The quantile at the probability normal_cdf(score).
  virtual double to_value(double score) const = 0;
  /// The inverse of to_value; for a point mass, the score of its mid-rank.
  virtual double to_score(double value) const = 0;
  /// For a discrete distribution, of the probability of `value`.
  virtual double compute_log_density(double value) const = 0;

  /// Such as "lognormal with mean 5 and sd 0.8".
  std::string description;
  /// The ends of the support.
  double lower = -kInfinity;
  double upper = kInfinity;
  /// After any truncation.
  double mean = 0;
  double sd = 0;
};

using MarginalPtr = std::shared_ptr<const Marginal>;

/// Point masses: levels, the values of a stepped factor, or a column of samples.
class DiscreteMarginal final : public Marginal {
 public:
  /// `weights` are proportional to the probabilities.
  DiscreteMarginal(std::vector<double> atoms, std::vector<double> weights,
                   std::string sample_source = "");

  double to_value(double score) const override { return values[find_index(score)]; }
  double to_score(double value) const override;
  double compute_log_density(double value) const override;
  /// The index in `values` of the quantile at `score`.
  std::size_t find_index(double score) const;
  /// For each entry of `values`, the score of its mid-rank, which find_index maps back to it.
  std::vector<double> compute_index_scores() const;

  /// In the order given; they may repeat.
  std::vector<double> values;
  std::vector<double> probabilities;
  /// Empty unless `values` are data. Factors with one source are drawn from the same row.
  std::string source;

 private:
  /// The total probability of the entries below `value`, or up to it.
  double sum_probabilities(double value, bool is_inclusive) const;

  /// The indices of the entries with a positive probability, in ascending order of value.
  std::vector<std::size_t> order_;
  std::vector<double> cumulative_;
};

enum class MarginalKind { normal, lognormal, gamma, weibull, gumbel, uniform, triangular, beta };
inline constexpr auto kMarginalKinds = std::to_array<Named<MarginalKind>>({
    {"normal", MarginalKind::normal},
    {"lognormal", MarginalKind::lognormal},
    {"gamma", MarginalKind::gamma},
    {"weibull", MarginalKind::weibull},
    {"gumbel", MarginalKind::gumbel},
    {"uniform", MarginalKind::uniform},
    {"triangular", MarginalKind::triangular},
    {"beta", MarginalKind::beta},
});

struct MarginalSpec {
  MarginalKind kind = MarginalKind::normal;
  /// Before truncation. `uniform` and `triangular` have neither.
  double mean = kNaN;
  double sd = kNaN;
  /// Of `triangular`.
  double mode = kNaN;
  /// The support of the last three kinds; it truncates the others.
  double lower = -kInfinity;
  double upper = kInfinity;
};

/// The parameters must be valid for the kind. Throws InputError if the truncation leaves no
/// probability.
MarginalPtr make_marginal(const MarginalSpec& spec);

/// A continuous quantile function is constant beyond this score.
inline constexpr double kMaxTabulatedScore = 8;

/// Interpolates `quantiles`, which ascend, and are at evenly spaced scores from -kMaxTabulatedScore
/// to kMaxTabulatedScore.
MarginalPtr make_tabulated_marginal(std::vector<double> quantiles);

/// The quantile at `score` of the standard normal distribution, truncated to [lower, upper].
double compute_truncated_normal_quantile(double score, double lower, double upper);

}  // namespace sonde
