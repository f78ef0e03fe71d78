// Formulas over the factors: restrictions, basis functions and the truths of experiments.
// docs/study-file.md lists the operators and functions.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sonde/space/space.h"

namespace sonde {

inline constexpr std::size_t kMaxExpressionLength = 20'000;
inline constexpr int kMaxExpressionDepth = 100;

/// A compiled formula. It keeps no reference to the space, is cheap to copy, and may be evaluated
/// from several threads at once.
class Expression {
 public:
  using Constants = std::map<std::string, double>;

  /// A factor shadows a constant of the same name, and both shadow `pi` and `e`. Throws InputError
  /// with the text and a caret under the error.
  Expression(std::string_view text, const Space& space, const Constants& constants = {});

  /// A condition gives 1 or 0. A comparison with something undefined, such as log(-1), is false.
  double operator()(const Point& point) const;

  /// Whether the formula is true or false rather than a quantity.
  bool is_condition() const;

  /// The indices of the factors that it uses, in ascending order.
  std::vector<std::size_t> factors() const;
  /// The numeric factor that it consists of, if it is nothing more.
  std::optional<std::size_t> as_factor() const;
  /// The two sides, if this operator is the one that is applied last.
  std::optional<std::pair<Expression, Expression>> split_at(std::string_view symbol) const;
  /// Replaces a numeric factor with `other`. Throws InputError if the result is too large.
  Expression substitute(std::size_t factor, const Expression& other) const;

  bool operator==(const Expression& other) const;

 private:
  friend Restriction make_restriction(std::string_view text, const Space& space,
                                      const Constants& constants);
  struct Program;
  explicit Expression(Program program);

  std::shared_ptr<const Program> program_;
};

/// Throws InputError unless `text` is a condition.
Restriction make_restriction(std::string_view text, const Space& space,
                             const Expression::Constants& constants = {});

}  // namespace sonde
