// The declared type and range of an output.
#pragma once

#include <string>

#include "sonde/base/named.h"
#include "sonde/base/numbers.h"

namespace sonde {

enum class OutputType { automatic, continuous, binary, count };
inline constexpr auto kOutputTypes = std::to_array<Named<OutputType>>({
    {"auto", OutputType::automatic},
    {"continuous", OutputType::continuous},
    {"binary", OutputType::binary},
    {"count", OutputType::count},
});

struct OutputDomain {
  OutputType type = OutputType::automatic;
  double lower = -kInfinity;
  double upper = kInfinity;

  bool is_integer() const { return type == OutputType::binary || type == OutputType::count; }
  /// The limits of the range, narrowed by what the type implies.
  double get_min() const;
  double get_max() const;
  bool is_bounded() const { return get_min() > -kInfinity || get_max() < kInfinity; }
  bool contains(double value) const;
  /// The failure cause for a run whose value of this output is outside the domain.
  std::string describe_violation(const std::string& output) const;

  bool operator==(const OutputDomain&) const = default;
};

}  // namespace sonde
