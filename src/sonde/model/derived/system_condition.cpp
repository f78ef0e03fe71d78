#include "sonde/model/derived/system_condition.h"

#include <fmt/format.h>

#include <cmath>

namespace sonde::derived {
namespace {

struct InequalityMerger {
  std::size_t variable_count;
  const std::function<double(const Expression&)>& compute_scale;
  /// Of the inequalities so far: "<" or "<=".
  std::string comparison;

  /// `text` is a formula of `a` and `b`.
  Expression compose(const std::string& text, const Expression& a, const Expression& b) const {
    Space variables{std::vector<Factor>(variable_count + 2)};
    variables.factors[variable_count].name = "a";
    variables.factors[variable_count + 1].name = "b";
    return Expression(text, variables)
        .substitute(variable_count, a)
        .substitute(variable_count + 1, b);
  }

  std::optional<Expression> make_margin(const Expression& condition) {
    for (const auto& [symbol, text] :
         {std::pair("or", "min(a, b)"), std::pair("and", "max(a, b)")}) {
      const auto sides = condition.split_at(symbol);
      if (!sides) continue;
      const std::optional<Expression> left = make_margin(sides->first);
      const std::optional<Expression> right = make_margin(sides->second);
      return left && right ? std::optional(compose(text, *left, *right)) : std::nullopt;
    }
    for (const std::string symbol : {"<", "<=", ">", ">="}) {
      const auto sides = condition.split_at(symbol);
      if (!sides) continue;
      if (comparison.empty()) comparison = "<" + symbol.substr(1);
      const Expression margin =
          compose(symbol[0] == '<' ? "a - b" : "b - a", sides->first, sides->second);
      const double scale = compute_scale(margin);
      if (comparison.size() != symbol.size() || !(scale > 0 && std::isfinite(scale))) break;
      return compose(fmt::format("a / {}", scale), margin, margin);
    }
    return std::nullopt;
  }
};

}  // namespace

std::optional<Expression> merge_inequalities(
    const Expression& condition, std::size_t variable_count,
    const std::function<double(const Expression& margin)>& compute_scale) {
  if (!condition.split_at("or") && !condition.split_at("and")) return std::nullopt;
  InequalityMerger merger{variable_count, compute_scale};
  const std::optional<Expression> margin = merger.make_margin(condition);
  if (!margin) return std::nullopt;
  return merger.compose("a " + merger.comparison + " 0", *margin, *margin);
}

}  // namespace sonde::derived
