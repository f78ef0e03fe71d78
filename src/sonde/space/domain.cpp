#include "sonde/space/domain.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"

namespace sonde {

double OutputDomain::get_min() const { return is_integer() ? std::max(lower, 0.0) : lower; }

double OutputDomain::get_max() const {
  return type == OutputType::binary ? std::min(upper, 1.0) : upper;
}

bool OutputDomain::contains(double value) const {
  return value >= get_min() && value <= get_max() && (!is_integer() || value == std::trunc(value));
}

std::string OutputDomain::describe_violation(const std::string& output) const {
  if (type == OutputType::binary) return fmt::format("output {} is not 0 or 1", output);
  return fmt::format("output {} is {} its range, {} to {}", output,
                     is_integer() ? "not a count in" : "outside", format_number(get_min()),
                     format_number(get_max()));
}

}  // namespace sonde
