#include <fmt/format.h>

#include <cmath>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/likelihood/likelihood.h"

namespace sonde::gp {

double Origin::bounded_exp(double level) const {
  const double linear_threshold = 2 * max_distance;
  const double log_excess = level - std::log(linear_threshold);
  return log_excess < 0 ? std::exp(level) : linear_threshold * (1 + log_excess);
}

DistributionPtr Origin::map_distribution(const DistributionPtr& distance_distribution) const {
  return make_distribution(
      [*this, distance_distribution](double run_value) {
        const double distance_value = distance(run_value);
        return sign > 0
                   ? distance_distribution->cdf(distance_value)
                   : 1 - distance_distribution->cdf(std::nextafter(distance_value, -kInfinity));
      },
      [*this, distance_distribution](double p) {
        return value(distance_distribution->quantile(sign > 0 ? p : 1 - p));
      });
}

std::string Origin::describe() const {
  if (anchor == 0) return "the runs";
  return fmt::format("the runs' {} {:.4g}", sign > 0 ? "height above" : "depth below", anchor);
}

}  // namespace sonde::gp
