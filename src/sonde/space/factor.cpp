#include "sonde/space/factor.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/space/marginal.h"

namespace sonde {
namespace {

double get_grid_spacing(const Factor& factor) {
  if (factor.step > 0) return factor.step;
  return factor.kind == FactorKind::continuous ? 0 : 1;
}

double get_grid_value(const Factor& factor, double index) {
  index = std::clamp(index, 0.0, factor.value_count() - 1);
  if (factor.is_qualitative()) return index;
  const double spacing = get_grid_spacing(factor);
  const double value = factor.lower + index * spacing;
  if (factor.kind == FactorKind::integer) return value;
  // Three steps of 0.1 are 0.3, not 0.30000000000000004: drop the digits that rounding made.
  const double largest = std::max({std::abs(factor.lower), std::abs(factor.upper), spacing});
  if (std::abs(value) < 1e-14 * largest) return std::max(0.0, factor.lower);
  const int noisy_digits = static_cast<int>(std::ceil(std::log10(largest / std::abs(value))));
  const std::string rounded = fmt::format("{:.{}g}", value, std::max(1, 15 - noisy_digits));
  return std::clamp(parse_number(rounded).value_or(value), factor.lower, factor.upper);
}

}  // namespace

double Factor::get_nominal_value() const {
  if (!is_qualitative()) return snap(distribution->mean);
  // Ties go by name, so that the order of the levels does not matter.
  const auto rank = [&](double level) {
    return std::pair(-distribution->compute_log_density(level), format(level));
  };
  double best = 0;
  for (std::size_t level = 1; level < levels.size(); ++level) {
    if (rank(static_cast<double>(level)) < rank(best)) best = static_cast<double>(level);
  }
  return best;
}

double Factor::value_count() const {
  if (is_qualitative()) return static_cast<double>(levels.size());
  if (lower == upper) return 1;
  const double spacing = get_grid_spacing(*this);
  return spacing > 0 ? std::floor((upper - lower) / spacing + 1e-9) + 1 : kInfinity;
}

double Factor::to_unit(double value) const {
  if (lower == upper) return 0.5;
  if (log_scale) return std::log(value / lower) / std::log(upper / lower);
  return (value - lower) / (upper - lower);
}

double Factor::snap(double value) const {
  if (is_qualitative()) return get_grid_value(*this, std::round(value));
  const double spacing = get_grid_spacing(*this);
  if (is_uncertain() && step == 0) {
    return std::clamp(spacing == 0 ? value : std::round(value) + 0.0, lower_limit, upper_limit);
  }
  if (spacing == 0) return std::clamp(value, lower, upper);
  return get_grid_value(*this, std::round((value - lower) / spacing));
}

double Factor::from_unit(double unit) const {
  const double count = value_count();
  if (std::isfinite(count) && !log_scale) return get_grid_value(*this, std::floor(unit * count));
  if (unit >= 1) return snap(upper);
  return snap(log_scale ? lower * std::pow(upper / lower, unit) : lower + unit * (upper - lower));
}

std::string Factor::format(double value) const {
  return is_qualitative() ? levels.at(static_cast<std::size_t>(value)) : format_number(value);
}

std::optional<std::string> check_factor_value(const Factor& factor, double value) {
  const double valid = factor.snap(value);
  const double rounding =
      1e-12 * std::max(std::abs(valid), factor.log_scale ? 0 : factor.upper - factor.lower);
  if (std::abs(valid - value) <= rounding) return std::nullopt;
  return fmt::format(
      "{} is outside the factor's range or off its steps; the nearest value that may be run is {}",
      format_number(value), format_number(valid));
}

}  // namespace sonde
