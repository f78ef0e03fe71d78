// A formula split into a stochastic part and a deterministic function of the factors. Only the
// first is modeled, which preserves its smoothness and its zero.
#pragma once

#include <optional>
#include <vector>

#include "sonde/space/expression.h"

namespace sonde::derived {

struct Term {
  double sign = 1;
  Expression formula;

  bool operator==(const Term&) const = default;
};

/// A sum, which is 0 if it is empty.
struct Terms {
  std::vector<Term> terms;

  double operator()(const Point& point) const;
  Terms times(double factor) const;
  bool operator==(const Terms&) const = default;
};

struct Parts {
  Terms noisy, exact;
};

/// The variables from `factor_count` on are outputs.
Parts split_parts(const Expression& formula, std::size_t factor_count);

/// A condition that holds just if `noisy + exact` is below zero, or above it.
struct Inequality : Parts {
  bool below = true;
  /// Whether it holds at zero too.
  bool or_equal = false;
};

/// Nothing unless the condition is a single inequality.
std::optional<Inequality> parse_inequality(const Expression& condition, std::size_t factor_count);

}  // namespace sonde::derived
