// A spatial scan (Kulldorff 1997) for regions with more extreme runs than the corrected
// distribution allows. There, and if it is the whole design everywhere, the outer limits widen to
// the binomial confidence limit of the observed frequency.
#pragma once

#include "sonde/model/predict/statistics/local_correction.h"
#include "sonde/space/distance.h"

namespace sonde::gp {

/// A confidence limit of a probability, from `count` events in `runs` runs.
double compute_binomial_limit(double count, double runs, double z_score);

struct ScanPoint {
  Point point;
  /// Of each run; below 1 if they are correlated.
  double weight = 1;
  /// The true normal score of each run, by the estimated distribution, increasing outwards.
  std::vector<double> scores;
};

class ExceedanceScan {
 public:
  /// `space` must outlive this.
  ExceedanceScan(const Space& space, std::span<const ScanPoint> points);

  std::vector<ScoreShift> evaluate(const Point& point) const;

 private:
  struct Cluster {
    double squared_radius = 0;
    ScoreShift shift;
  };

  const Space* space_;
  UnitPoints centers_;
  std::vector<Cluster> clusters_;
};

}  // namespace sonde::gp
