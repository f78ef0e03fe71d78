// Maps data to pixels, and chooses tick values.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "sonde/plot/chart.h"

namespace sonde::plot {

struct Tick {
  double value = 0;
  std::string label;
};

/// An axis with resolved limits.
struct Scale {
  double lower = 0;
  double upper = 1;
  bool log = false;

  bool is_drawable(double value) const;
  /// 0 at the lower end and 1 at the upper.
  double to_fraction(double value) const;
};

/// Spans `values`, padded by `margin` times their range at each limit that `axis` leaves NaN.
Scale fit_scale(const Axis& axis, std::span<const double> values, double margin);

/// About `target_count` round values on the scale, or else every category.
std::vector<Tick> make_ticks(const Axis& axis, const Scale& scale, int target_count);

/// About ten round values that split `values` into bands: evenly spaced, unless that would leave
/// most of them in one band.
std::vector<double> choose_contour_levels(std::vector<double> values);

/// A number as a label, with no more digits than it needs.
std::string format_tick_label(double value);

}  // namespace sonde::plot
