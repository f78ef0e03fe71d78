// The basis functions of a trend or a regression.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/options.h"

namespace sonde::gp {

/// A constant, then the terms of `options.basis` or `options.trend`. Polynomial terms are in coded
/// units, -1 to 1 over each range. Every term is centred and scaled over the design.
class Trend {
 public:
  /// `level_terms` adds an indicator for each level but the first, for models without level
  /// correlations. Throws InputError if a term is not finite at a design point.
  Trend(const Space& space, const ModelOptions& options, std::span<const Location> design,
        bool level_terms);

  Index size() const { return 1 + static_cast<Index>(terms_.size()); }
  /// One row per location.
  Matrix evaluate(std::span<const Location> locations) const;
  /// Adds "coefficient.TERM" for each term, with centering and scaling undone.
  void report(const Vector& coefficients,
              std::map<std::string, double>& coefficients_by_name) const;

 private:
  struct Term {
    BasisFunction function;
    double center = 0;
    double scale = 1;
  };
  std::vector<Term> terms_;
};

}  // namespace sonde::gp
