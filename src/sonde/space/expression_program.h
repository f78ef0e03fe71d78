// A formula as a stack machine program. Only the files of Expression use this.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "sonde/space/expression.h"

namespace sonde::formula {

inline constexpr int kStackSize = 128;

enum class Operation {
  constant,
  factor,
  /// Pushes the entry of `by_level` for the level of a qualitative factor.
  level,
  unary,
  binary,
  /// As binary, but leaves its right operand on top for the next link of `a < b < c`.
  link,
  /// Pops a condition and two values.
  choose,
};

using Unary = double (*)(double);
using Binary = double (*)(double, double);

struct Step {
  Operation operation = Operation::constant;
  double constant = 0;
  std::size_t factor = 0;
  std::vector<double> by_level;
  Unary unary = nullptr;
  Binary binary = nullptr;
  bool compares = false;
  /// A comparison treats values that differ by less than this as equal.
  double tolerance = 0;

  bool operator==(const Step&) const = default;
};

struct Function {
  std::string_view name;
  /// One of the two is set.
  Unary unary = nullptr;
  Binary binary = nullptr;
  /// A binary function that takes any number of arguments.
  bool is_variadic = false;
};

std::span<const Function> get_functions();
/// What a binary operator such as "+", "<=" or "and" does.
Binary find_operator(std::string_view symbol);
/// Neither zero nor undefined.
bool is_true(double value);
double negate(double value);

/// The linear equalities that hold wherever the formula is true. Their steps get a tolerance.
std::vector<LinearEquality> extract_equalities(std::span<Step> steps, const Space& space);

/// With `tolerates_rounding`, values that differ only in their last bits compare as equal.
double evaluate(std::span<const Step> steps, const Point& point, bool tolerates_rounding);

}  // namespace sonde::formula

struct sonde::Expression::Program {
  std::vector<formula::Step> steps;
  bool is_condition = false;
  /// On a grid, 0.1 + 0.2 <= 0.3 must hold; with a continuous factor, comparisons are exact.
  bool tolerates_rounding = false;
};
