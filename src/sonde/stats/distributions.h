// The few distribution functions that we need, so that only one file compiles Boost.Math.
#pragma once

namespace sonde {

/// Half the width of a 95% normal interval, in standard errors.
inline constexpr double kZ95 = 1.959963984540054;

double normal_pdf(double z);
double normal_cdf(double z);
/// Finite even where the probability itself would round to 0.
double log_normal_cdf(double z);
double normal_quantile(double probability);
double student_cdf(double t, double degrees_of_freedom);
double student_quantile(double probability, double degrees_of_freedom);
double beta_cdf(double x, double a, double b);
double chi_squared_cdf(double x, double degrees_of_freedom);
double chi_squared_quantile(double probability, double degrees_of_freedom);

}  // namespace sonde
