// The map between the model's normal score of a value and its true normal score, at one location.
#pragma once

#include <array>

#include "sonde/model/predict/statistics/pareto_tail.h"
#include "sonde/model/predict/statistics/rank_correction.h"

namespace sonde::gp {

/// -log(1 - Phi(score)), and its inverse.
double score_to_hazard(double score);
double hazard_to_score(double hazard);

/// From `start` outwards, the true score may be `shift` less extreme than the estimate.
struct ScoreShift {
  double start = 0;
  double shift = 0;
};

/// A RankCorrection between two thresholds of the model's score, and a GPD beyond each.
struct LocalCorrection {
  double to_model_score(double score) const;
  double to_true_score(double model_score) const;
  /// The distance from to_model_score(score) to its posterior quantile at `z_score`.
  double compute_margin(double score, double z_score) const;

  DeviationMoments shape;
  /// Of `shape.mean`, or of a part of it.
  RankCorrection center;
  /// The number of independent runs.
  double runs = 1;
  /// Each has the lower tail and then the upper, with scores that increase outwards.
  std::array<double, 2> thresholds{};
  std::array<ParetoPosterior, 2> tails;
  std::array<std::vector<ScoreShift>, 2> shifts;

 private:
  /// The true score at the threshold, outwards.
  double get_tail_start(int sign) const;
  /// `tail_z_score` selects a posterior quantile of the GPD.
  double map_score(double score, double tail_z_score) const;
};

}  // namespace sonde::gp
