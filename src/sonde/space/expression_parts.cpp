// Taking formulas apart, and putting one inside another.
#include <algorithm>
#include <set>

#include "sonde/base/error.h"
#include "sonde/space/expression.h"
#include "sonde/space/expression_program.h"

namespace sonde {
namespace {

/// How many values a step adds to the stack.
int get_stack_effect(const formula::Step& step) {
  switch (step.operation) {
    case formula::Operation::unary:
    case formula::Operation::link:
      return 0;
    case formula::Operation::binary:
      return -1;
    case formula::Operation::choose:
      return -2;
    default:
      return 1;
  }
}

}  // namespace

Expression::Expression(Program program)
    : program_(std::make_shared<const Program>(std::move(program))) {}

std::vector<std::size_t> Expression::factors() const {
  std::set<std::size_t> named;
  for (const formula::Step& step : program_->steps) {
    if (step.operation == formula::Operation::factor || step.operation == formula::Operation::level)
      named.insert(step.factor);
  }
  return {named.begin(), named.end()};
}

std::optional<std::size_t> Expression::as_factor() const {
  const std::vector<formula::Step>& steps = program_->steps;
  if (steps.size() != 1 || steps[0].operation != formula::Operation::factor) return std::nullopt;
  return steps[0].factor;
}

std::optional<std::pair<Expression, Expression>> Expression::split_at(
    std::string_view symbol) const {
  const std::vector<formula::Step>& steps = program_->steps;
  const auto last = steps.end() - 1;
  if (last->operation != formula::Operation::binary ||
      last->binary != formula::find_operator(symbol))
    return std::nullopt;
  auto middle = last;
  for (int height = 0; height < 1;) height += get_stack_effect(*--middle);
  // The sides of a chain such as a < b < c share b.
  if ((middle - 1)->operation == formula::Operation::link) return std::nullopt;
  const bool tolerates_rounding = program_->tolerates_rounding;
  return std::pair(Expression(Program{{steps.begin(), middle}, false, tolerates_rounding}),
                   Expression(Program{{middle, last}, false, tolerates_rounding}));
}

Expression Expression::substitute(std::size_t factor, const Expression& other) const {
  Program result{.is_condition = as_factor() == factor ? other.is_condition() : is_condition(),
                 .tolerates_rounding = program_->tolerates_rounding};
  int height = 0;
  for (const formula::Step& original_step : program_->steps) {
    const bool replaced =
        original_step.operation == formula::Operation::factor && original_step.factor == factor;
    for (const formula::Step& step :
         replaced ? std::span(other.program_->steps) : std::span(&original_step, 1)) {
      height += get_stack_effect(step);
      if (height > formula::kStackSize || result.steps.size() == kMaxExpressionLength) {
        throw InputError(
            "with the formulas that it names written out, it is too long; simplify it");
      }
      result.steps.push_back(step);
    }
  }
  return Expression(std::move(result));
}

bool Expression::operator==(const Expression& other) const {
  return program_->steps == other.program_->steps;
}

}  // namespace sonde
