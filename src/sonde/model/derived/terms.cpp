#include "sonde/model/derived/terms.h"

#include <string_view>

namespace sonde::derived {
namespace {

// A long sum is left-associative, so the loop descends the left operand.
void gather_terms(Expression formula, double sign, std::size_t factor_count, Parts& parts) {
  while (true) {
    const auto sum = formula.split_at("+");
    const auto sides = sum ? sum : formula.split_at("-");
    if (!sides) break;
    gather_terms(sides->second, sum ? sign : -sign, factor_count, parts);
    formula = sides->first;
  }
  const std::vector<std::size_t> named = formula.factors();
  const bool is_noisy = !named.empty() && named.back() >= factor_count;
  (is_noisy ? parts.noisy : parts.exact).terms.push_back({sign, std::move(formula)});
}

}  // namespace

double Terms::operator()(const Point& point) const {
  double sum = 0;
  for (const auto& [sign, formula] : terms) sum += sign * formula(point);
  return sum;
}

Terms Terms::times(double factor) const {
  Terms scaled = *this;
  for (Term& term : scaled.terms) term.sign *= factor;
  return scaled;
}

Parts split_parts(const Expression& formula, std::size_t factor_count) {
  Parts parts;
  gather_terms(formula, 1, factor_count, parts);
  return parts;
}

std::optional<Inequality> parse_inequality(const Expression& condition, std::size_t factor_count) {
  for (const std::string_view symbol : {"<", "<=", ">", ">="}) {
    const auto sides = condition.split_at(symbol);
    if (!sides) continue;
    Inequality inequality{{}, symbol.front() == '<', symbol.back() == '='};
    gather_terms(sides->first, 1, factor_count, inequality);
    gather_terms(sides->second, -1, factor_count, inequality);
    // Normalizes `10 < wait` so that the model of `wait` is reused.
    if (inequality.noisy.terms.size() == 1 && inequality.noisy.terms[0].sign < 0) {
      inequality = {{inequality.noisy.times(-1), inequality.exact.times(-1)},
                    !inequality.below,
                    inequality.or_equal};
    }
    return inequality;
  }
  return std::nullopt;
}

}  // namespace sonde::derived
