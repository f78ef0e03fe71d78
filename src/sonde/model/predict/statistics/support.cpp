#include "sonde/model/predict/statistics/support.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/data/run_values.h"

namespace sonde::gp {
namespace {

/// In steps: values are printed with few digits, and sums of them round.
constexpr double kOffLattice = 1e-6;

/// The spacing of values that all lie on one lattice, or 0.
double find_lattice_spacing(std::span<const double> distinct) {
  double step = kInfinity;
  for (std::size_t i = 1; i < distinct.size(); ++i)
    step = std::min(step, distinct[i] - distinct[i - 1]);
  const auto is_on_it = [&](double value) {
    return std::abs(std::remainder((value - distinct[0]) / step, 1)) < kOffLattice;
  };
  return std::isfinite(step) && std::ranges::all_of(distinct, is_on_it) ? step : 0;
}

}  // namespace

Support::Support(const FittedModel& model) {
  // With fewer ties, values may fall on a coarse lattice by chance.
  constexpr double kMaxDistinct = 0.75;
  const Prediction prediction = model.predict({&model.dataset().points[0].location, 1})[0];
  lower_bound_ = prediction.lower_bound;
  upper_bound_ = prediction.upper_bound;

  const RunValues values(model.dataset());
  std::vector<double> distinct;
  for (const double value : values.sorted) {
    if (distinct.empty() || value > distinct.back()) {
      distinct.push_back(value);
    } else if (repeated_.empty() || value > repeated_.back()) {
      repeated_.push_back(value);
    }
  }
  if (!values.plain || model.summary().deterministic) return;
  if (values.domain.type == OutputType::continuous) return;
  origin_ = distinct.front();
  if (std::ssize(distinct) < kMaxDistinct * std::ssize(values.sorted))
    step_ = find_lattice_spacing(distinct);
  if (step_ == 0 && values.whole_numbers) step_ = 1;
}

double Support::apply_continuity_correction(double value) const {
  if (value < lower_bound_ || value >= upper_bound_)
    return value < lower_bound_ ? -kInfinity : kInfinity;
  if (step_ == 0) return value;
  return origin_ + step_ * (std::floor((value - origin_) / step_ + kOffLattice) + 0.5);
}

double Support::get_predecessor(double value) const {
  constexpr double kRounding = 1e-13;
  if (step_ == 0) return std::nextafter(value - kRounding * std::abs(value), -kInfinity);
  return origin_ + step_ * (std::ceil((value - origin_) / step_ - kOffLattice) - 1);
}

double Support::round_to_support(double value) const {
  if (step_ > 0) {
    value = origin_ + step_ * std::round((value - origin_) / step_);
    value = find_atom_in(value - kOffLattice * step_, value + kOffLattice * step_, value);
  }
  return std::clamp(value, lower_bound_, upper_bound_);
}

double Support::find_atom_in(double lower, double upper, double default_value) const {
  const auto result = std::ranges::lower_bound(repeated_, lower);
  return result != repeated_.end() && *result <= upper ? *result : default_value;
}

}  // namespace sonde::gp
