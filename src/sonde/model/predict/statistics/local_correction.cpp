#include "sonde/model/predict/statistics/local_correction.h"

#include <algorithm>
#include <cmath>

#include "sonde/stats/distributions.h"

namespace sonde::gp {

double score_to_hazard(double score) { return -log_normal_cdf(-score); }

double hazard_to_score(double hazard) {
  return std::fmin(-normal_quantile(std::exp(-hazard)), std::sqrt(2 * hazard));
}

double LocalCorrection::get_tail_start(int sign) const {
  return sign * normal_quantile(center(normal_cdf(sign * thresholds[sign > 0])));
}

double LocalCorrection::map_score(double score, double tail_z_score) const {
  for (const int sign : {-1, 1}) {
    const double start = get_tail_start(sign);
    if (sign * score <= start) continue;
    const double hazard = score_to_hazard(sign * score) - score_to_hazard(start);
    return sign * hazard_to_score(score_to_hazard(thresholds[sign > 0]) +
                                  tails[sign > 0].to_excess(hazard, sign * tail_z_score));
  }
  return normal_quantile(center.inverse(normal_cdf(score)));
}

double LocalCorrection::to_model_score(double score) const { return map_score(score, 0); }

double LocalCorrection::to_true_score(double model_score) const {
  const int sign = model_score > 0 ? 1 : -1;
  const double threshold = thresholds[sign > 0];
  if (sign * model_score <= threshold) return normal_quantile(center(normal_cdf(model_score)));
  const double excess = score_to_hazard(sign * model_score) - score_to_hazard(threshold);
  return sign *
         hazard_to_score(score_to_hazard(get_tail_start(sign)) + tails[sign > 0].to_hazard(excess));
}

double LocalCorrection::compute_margin(double score, double z_score) const {
  const double estimate = to_model_score(score);
  const auto compute_change = [&](double shift) {
    return to_model_score(score + shift) - estimate;
  };
  // A tail inherits the uncertainty of the probability of its threshold.
  const double inner = std::clamp(estimate, -thresholds[0], thresholds[1]);
  const double center_sd = std::sqrt(compute_shape_variance(shape, normal_cdf(inner), runs)) /
                           std::min(normal_pdf(inner), normal_pdf(to_true_score(inner)));
  double margin =
      std::hypot(compute_change(z_score * center_sd), map_score(score, z_score) - estimate);
  const int sign = z_score > 0 ? 1 : -1;
  for (const auto& [start, shift] : shifts[sign > 0]) {
    if (sign * score > start) margin = std::max(margin, sign * compute_change(sign * shift));
  }
  return margin;
}

}  // namespace sonde::gp
