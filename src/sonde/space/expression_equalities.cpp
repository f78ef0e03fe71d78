// Finds the linear equalities in a formula, by running its steps on linear forms.
#include <algorithm>
#include <cmath>
#include <optional>

#include "sonde/space/expression_program.h"

namespace sonde::formula {
namespace {

/// offset + the sum of coefficient * factor.
struct LinearForm {
  std::vector<double> coefficients;
  double offset = 0;

  bool is_constant() const {
    return std::ranges::count(coefficients, 0.0) == std::ssize(coefficients);
  }
  bool is_finite() const {
    return std::isfinite(offset) &&
           std::ranges::all_of(coefficients, [](double slope) { return std::isfinite(slope); });
  }
  LinearForm times(double scale) const {
    LinearForm product{coefficients, offset * scale};
    for (double& slope : product.coefficients) slope *= scale;
    return product;
  }
  LinearForm plus(LinearForm other) const {
    for (std::size_t j = 0; j < coefficients.size(); ++j) other.coefficients[j] += coefficients[j];
    other.offset += offset;
    return other;
  }
};

/// The linear form of a value on the stack.
struct SymbolicValue {
  std::optional<LinearForm> form;
  /// Those that hold wherever it is true, each with the step that tests it.
  std::vector<std::pair<Step*, LinearEquality>> equalities;
};

std::optional<LinearForm> combine_forms(Binary binary, const LinearForm& a, const LinearForm& b) {
  if (a.is_constant() && b.is_constant())
    return LinearForm{a.coefficients, binary(a.offset, b.offset)};
  if (binary == find_operator("+")) return a.plus(b);
  if (binary == find_operator("-")) return a.plus(b.times(-1));
  if (binary == find_operator("*") && a.is_constant()) return b.times(a.offset);
  if (binary == find_operator("*") && b.is_constant()) return a.times(b.offset);
  if (binary == find_operator("/") && b.is_constant()) return a.times(1 / b.offset);
  return std::nullopt;
}

SymbolicValue combine_symbolic(Step& step, SymbolicValue a, const SymbolicValue& b) {
  if (step.binary == find_operator("and")) {
    a.equalities.insert(a.equalities.end(), b.equalities.begin(), b.equalities.end());
    return {.equalities = std::move(a.equalities)};
  }
  if (!a.form || !b.form) return {};
  const LinearForm gap = a.form->plus(b.form->times(-1));
  if (step.binary == find_operator("==") && !gap.is_constant() && gap.is_finite()) {
    return {.equalities = {{&step, {gap.coefficients, -gap.offset}}}};
  }
  return {combine_forms(step.binary, *a.form, *b.form)};
}

SymbolicValue apply_unary(Unary unary, const SymbolicValue& known) {
  if (!known.form) return {};
  if (unary == negate) return {known.form->times(-1)};
  if (!known.form->is_constant()) return {};
  return {LinearForm{known.form->coefficients, unary(known.form->offset)}};
}

LinearForm make_linear_form(const Step& step, const Space& space) {
  LinearForm form{std::vector(space.size(), 0.0), step.constant};
  if (step.operation == Operation::constant) return form;
  if (space.factors[step.factor].value_count() == 1) {
    form.offset = space.factors[step.factor].lower;
  } else {
    form.coefficients[step.factor] = 1;
  }
  return form;
}

}  // namespace

std::vector<LinearEquality> extract_equalities(std::span<Step> steps, const Space& space) {
  std::vector<SymbolicValue> stack;
  for (Step& step : steps) {
    switch (step.operation) {
      case Operation::constant:
      case Operation::factor:
        stack.push_back({make_linear_form(step, space)});
        break;
      case Operation::level:
        stack.emplace_back();
        break;
      case Operation::unary:
        stack.back() = apply_unary(step.unary, stack.back());
        break;
      case Operation::binary:
      case Operation::link:
        stack.end()[-2] = combine_symbolic(step, std::move(stack.end()[-2]), stack.back());
        if (step.operation == Operation::binary) stack.pop_back();
        break;
      case Operation::choose:
        stack.resize(stack.size() - 2);
        stack.back() = {};
        break;
    }
  }
  std::vector<LinearEquality> equalities;
  for (auto& [step, equality] : stack.at(0).equalities) {
    // Between whole numbers or steps, so wide a tolerance could let a neighbour pass.
    bool continuous = false;
    for (std::size_t j = 0; j < space.size(); ++j) {
      continuous |= equality.coefficients[j] != 0 && std::isinf(space.factors[j].value_count());
    }
    if (continuous) step->tolerance = equality.compute_tolerance(space);
    equalities.push_back(std::move(equality));
  }
  return equalities;
}

}  // namespace sonde::formula
