// The distributions that several of the corpus's simulators draw from.
#pragma once

#include <cmath>

#include "support/random_stream.h"

namespace sonde::bundled {

/// Takes time in proportion to `mean`.
inline int draw_poisson(RandomStream& stream, double mean) {
  int count = 0;
  for (double time = stream.draw_exponential(); time < mean; ++count)
    time += stream.draw_exponential();
  return count;
}

/// By inversion, so (1 - success_probability) ^ trial_count must not underflow.
inline int draw_binomial(RandomStream& stream, int trial_count, double success_probability) {
  const double odds = success_probability / (1 - success_probability);
  double mass = std::pow(1 - success_probability, trial_count);
  int count = 0;
  for (double remaining = stream.draw_uniform(); remaining > mass && count < trial_count; ++count) {
    remaining -= mass;
    mass *= odds * (trial_count - count) / (count + 1);
  }
  return count;
}

/// The support is [1, infinity).
inline double draw_pareto(RandomStream& stream, double index) {
  return std::exp(stream.draw_exponential() / index);
}

inline double draw_lognormal(RandomStream& stream, double mean, double log_sd) {
  return mean * std::exp(log_sd * (stream.draw_normal() - log_sd / 2));
}

inline double draw_weibull(RandomStream& stream, double scale, double shape) {
  return scale * std::pow(stream.draw_exponential(), 1 / shape);
}

}  // namespace sonde::bundled
