// Placeholders that are formulas, such as {= demand / 3600} and {= rate :.3f}.
#pragma once

#include <span>
#include <string_view>

#include "sonde/sim/options.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/space/expression.h"
#include "sonde/space/run.h"

namespace sonde::sim {

class Formulas {
 public:
  /// Formulas may use only the parameters, as in a worker's command.
  explicit Formulas(std::span<const Parameter> parameters);
  /// Formulas may also use the factors, `seed`, `replication` and `run`.
  Formulas(std::span<const Parameter> parameters, std::span<const Factor> factors);

  /// Throws InputError if a formula in `text` is invalid.
  void check(std::string_view text) const;
  /// Adds the value of each formula in `text` to `values`, keyed by the text between its braces.
  /// Throws InputError if a formula is invalid or is not finite for `run`.
  void evaluate(std::string_view text, const Run& run, Placeholders& values) const;

 private:
  struct CompiledFormula;
  std::vector<CompiledFormula> compile(std::string_view text, const Run& run) const;

  Space space_;
  Expression::Constants constants_;
  bool has_run_variables_ = false;
};

/// Whether `text` has a placeholder of this name, or a formula that uses it.
bool uses_placeholder(std::string_view text, std::string_view name);

}  // namespace sonde::sim
