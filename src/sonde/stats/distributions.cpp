#include "sonde/stats/distributions.h"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numbers>

namespace sonde {
namespace {

namespace policies = boost::math::policies;

// Outside their domain these functions give NaN or infinity, as those of <cmath> do.
using NonThrowingPolicy = policies::policy<policies::domain_error<policies::ignore_error>,
                                           policies::overflow_error<policies::ignore_error>,
                                           policies::promote_double<false>>;
using Normal = boost::math::normal_distribution<double, NonThrowingPolicy>;
using Student = boost::math::students_t_distribution<double, NonThrowingPolicy>;
using ChiSquared = boost::math::chi_squared_distribution<double, NonThrowingPolicy>;

}  // namespace

double normal_pdf(double z) { return std::exp(-0.5 * z * z) / std::sqrt(2 * std::numbers::pi); }

double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

double log_normal_cdf(double z) {
  return z > -30 ? std::log(normal_cdf(z)) : -z * z / 2 + std::log(-normal_pdf(0) / z);
}

double normal_quantile(double probability) { return boost::math::quantile(Normal(), probability); }

double student_cdf(double t, double degrees_of_freedom) {
  return boost::math::cdf(Student(degrees_of_freedom), t);
}

double student_quantile(double probability, double degrees_of_freedom) {
  return boost::math::quantile(Student(degrees_of_freedom), probability);
}

double beta_cdf(double x, double a, double b) {
  return boost::math::ibeta(a, b, x, NonThrowingPolicy());
}

double chi_squared_cdf(double x, double degrees_of_freedom) {
  return std::isinf(x) ? 1 : boost::math::cdf(ChiSquared(degrees_of_freedom), x);
}

double chi_squared_quantile(double probability, double degrees_of_freedom) {
  return boost::math::quantile(ChiSquared(degrees_of_freedom), probability);
}

}  // namespace sonde
