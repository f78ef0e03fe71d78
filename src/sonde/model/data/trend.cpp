#include "sonde/model/data/trend.h"

#include <fmt/format.h>

#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde::gp {
namespace {

std::vector<BasisFunction> make_polynomial_terms(const Space& space, TrendKind kind) {
  std::vector<BasisFunction> terms;
  for (std::size_t j = 0; kind != TrendKind::constant && j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.is_qualitative()) continue;
    terms.push_back(
        {factor.name, [factor, j](const Point& x) { return 2 * factor.to_unit(x[j]) - 1; }});
  }
  const std::size_t linear = terms.size();
  for (std::size_t i = 0; kind == TrendKind::quadratic && i < linear; ++i) {
    for (std::size_t j = i; j < linear; ++j) {
      terms.push_back(
          {terms[i].text + (i == j ? "^2" : "*" + terms[j].text),
           [f = terms[i].value, g = terms[j].value](const Point& x) { return f(x) * g(x); }});
    }
  }
  return terms;
}

void add_level_indicators(const Space& space, std::vector<BasisFunction>& terms) {
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    for (std::size_t level = 1; level < factor.levels.size(); ++level) {
      terms.push_back({factor.name + "=" + factor.levels[level], [j, level](const Point& x) {
                         return x[j] == static_cast<double>(level) ? 1.0 : 0.0;
                       }});
    }
  }
}

// Whether `term` equals `value` at 16 quasi-random points of the space.
bool is_constant_term(const Space& space, const BasisFunction& term, double value) {
  std::vector<double> unit(space.size());
  for (int probe = 1; probe <= 16; ++probe) {
    for (std::size_t j = 0; j < unit.size(); ++j) {
      unit[j] = std::fmod(probe * std::sqrt(2.5 + static_cast<double>(j)), 1.0);
    }
    if (term.value(space.from_unit(unit)) != value) return false;
  }
  return true;
}

}  // namespace

Trend::Trend(const Space& space, const ModelOptions& options, std::span<const Location> design,
             bool level_terms) {
  std::vector<BasisFunction> functions =
      options.basis.empty() ? make_polynomial_terms(space, options.trend) : options.basis;
  if (level_terms) add_level_indicators(space, functions);

  Vector values(static_cast<Index>(design.size()));
  for (BasisFunction& function : functions) {
    for (Index i = 0; i < values.size(); ++i) {
      values[i] = function.value(design[i].point);
      if (std::isfinite(values[i])) continue;
      throw InputError(fmt::format(
          "model.basis: '{}' is not a finite number at {}. Change the term, or the factor's range.",
          make_printable(function.text), space.describe(design[i].point)));
    }
    const bool varies = values.minCoeff() < values.maxCoeff();
    if (!varies && is_constant_term(space, function, values[0])) continue;
    const double center = varies ? values.mean() : values[0];
    const double scale = varies ? std::sqrt((values.array() - center).square().mean()) : 1;
    terms_.push_back({std::move(function), center, scale});
  }
}

Matrix Trend::evaluate(std::span<const Location> locations) const {
  Matrix basis = Matrix::Ones(static_cast<Index>(locations.size()), size());
  for (Index k = 1; k < size(); ++k) {
    const Term& term = terms_[k - 1];
    for (Index i = 0; i < basis.rows(); ++i) {
      basis(i, k) = (term.function.value(locations[i].point) - term.center) / term.scale;
    }
  }
  return basis;
}

void Trend::report(const Vector& coefficients,
                   std::map<std::string, double>& coefficients_by_name) const {
  double constant = coefficients[0];
  for (Index k = 1; k < size(); ++k) {
    const Term& term = terms_[k - 1];
    coefficients_by_name["coefficient." + term.function.text] = coefficients[k] / term.scale;
    constant -= coefficients[k] * term.center / term.scale;
  }
  coefficients_by_name["coefficient.1"] = constant;
}

}  // namespace sonde::gp
