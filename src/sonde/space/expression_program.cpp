#include "sonde/space/expression_program.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "sonde/base/numbers.h"

namespace sonde::formula {
namespace {

// The result has the divisor's sign, as in Python, R and spreadsheets.
double modulo(double a, double b) {
  const double remainder = std::fmod(a, b);
  return remainder != 0 && (remainder < 0) != (b < 0) ? remainder + b : remainder;
}

double truth(bool holds) { return holds ? 1 : 0; }

constexpr auto kFunctions = std::to_array<Function>({
    {"abs", [](double x) { return std::abs(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"cbrt", [](double x) { return std::cbrt(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"expm1", [](double x) { return std::expm1(x); }},
    {"log", [](double x) { return std::log(x); }},
    {"ln", [](double x) { return std::log(x); }},
    {"log1p", [](double x) { return std::log1p(x); }},
    {"log2", [](double x) { return std::log2(x); }},
    {"log10", [](double x) { return std::log10(x); }},
    {"sin", [](double x) { return std::sin(x); }},
    {"cos", [](double x) { return std::cos(x); }},
    {"tan", [](double x) { return std::tan(x); }},
    {"asin", [](double x) { return std::asin(x); }},
    {"acos", [](double x) { return std::acos(x); }},
    {"atan", [](double x) { return std::atan(x); }},
    {"sinh", [](double x) { return std::sinh(x); }},
    {"cosh", [](double x) { return std::cosh(x); }},
    {"tanh", [](double x) { return std::tanh(x); }},
    {"floor", [](double x) { return std::floor(x); }},
    {"ceil", [](double x) { return std::ceil(x); }},
    {"round", [](double x) { return std::round(x); }},
    {"sign", [](double x) { return x > 0 ? 1.0 : (x < 0 ? -1.0 : x); }},
    {"erf", [](double x) { return std::erf(x); }},
    {"erfc", [](double x) { return std::erfc(x); }},
    {"gamma", [](double x) { return std::tgamma(x); }},
    {"pow", nullptr, [](double a, double b) { return std::pow(a, b); }},
    {"atan2", nullptr, [](double a, double b) { return std::atan2(a, b); }},
    {"mod", nullptr, modulo},
    {"hypot", nullptr, [](double a, double b) { return std::hypot(a, b); }, true},
    {"min", nullptr, [](double a, double b) { return std::isnan(b) ? b : std::min(a, b); }, true},
    {"max", nullptr, [](double a, double b) { return std::isnan(b) ? b : std::max(a, b); }, true},
});

constexpr auto kOperators = std::to_array<Function>({
    {"+", nullptr, [](double a, double b) { return a + b; }},
    {"-", nullptr, [](double a, double b) { return a - b; }},
    {"*", nullptr, [](double a, double b) { return a * b; }},
    {"/", nullptr, [](double a, double b) { return a / b; }},
    {"%", nullptr, modulo},
    {"^", nullptr, [](double a, double b) { return std::pow(a, b); }},
    {"<", nullptr, [](double a, double b) { return truth(a < b); }},
    {"<=", nullptr, [](double a, double b) { return truth(a <= b); }},
    {">", nullptr, [](double a, double b) { return truth(a > b); }},
    {">=", nullptr, [](double a, double b) { return truth(a >= b); }},
    {"==", nullptr, [](double a, double b) { return truth(a == b); }},
    {"!=", nullptr, [](double a, double b) { return truth(std::islessgreater(a, b)); }},
    {"and", nullptr, [](double a, double b) { return truth(is_true(a) && is_true(b)); }},
    {"or", nullptr, [](double a, double b) { return truth(is_true(a) || is_true(b)); }},
});

double apply_binary(const Step& step, double a, double b, bool tolerates_rounding) {
  constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();
  const double rounding = tolerates_rounding ? kRounding * std::min(std::abs(a), std::abs(b)) : 0;
  const bool equal = step.compares && std::abs(a - b) < std::max(rounding, step.tolerance);
  return step.binary(equal ? b : a, b);
}

}  // namespace

std::span<const Function> get_functions() { return kFunctions; }

Binary find_operator(std::string_view symbol) {
  for (const Function& entry : kOperators) {
    if (entry.name == symbol) return entry.binary;
  }
  return nullptr;
}

bool is_true(double value) { return std::islessgreater(value, 0.0); }

double negate(double value) { return -value; }

double evaluate(std::span<const Step> steps, const Point& point, bool tolerates_rounding) {
  std::array<double, kStackSize> stack;
  std::size_t size = 0;
  for (const Step& step : steps) {
    switch (step.operation) {
      case Operation::constant:
        stack[size++] = step.constant;
        break;
      case Operation::factor:
        stack[size++] = point[step.factor];
        break;
      case Operation::level:
        stack[size++] = step.by_level.at(static_cast<std::size_t>(point[step.factor]));
        break;
      case Operation::unary:
        stack[size - 1] = step.unary(stack[size - 1]);
        break;
      case Operation::binary:
      case Operation::link:
        stack[size - 2] = apply_binary(step, stack[size - 2], stack[size - 1], tolerates_rounding);
        if (step.operation == Operation::binary) --size;
        break;
      case Operation::choose:
        size -= 2;
        stack[size - 1] = is_true(stack[size - 1]) ? stack[size] : stack[size + 1];
        break;
    }
  }
  return stack[0];
}

}  // namespace sonde::formula
