#include "sonde/sim/text/formulas.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

// Accepts printf and Python formats: a sign, a width and a precision of up to two digits, and a
// type.
std::string parse_number_format(std::string_view source_text) {
  constexpr std::size_t kMaxDigits = 2;
  const std::string_view format = source_text.substr(source_text.starts_with('%') ? 1 : 0);
  std::string_view remaining = format.substr(match_prefix(format, "+0 + 0"));
  bool is_valid = count_leading_digits(remaining) <= kMaxDigits && !remaining.starts_with('0');
  remaining.remove_prefix(count_leading_digits(remaining));
  if (remaining.starts_with('.')) {
    const std::size_t digit_count = count_leading_digits(remaining.substr(1));
    remaining.remove_prefix(1 + digit_count);
    is_valid &= digit_count > 0 && digit_count <= kMaxDigits && remaining != "d";
  }
  if (!is_valid || !is_among(remaining, "d f e E g G")) {
    throw InputError(
        fmt::format("'{}' is not a number format; write one such as .3f, 12.5e, .6g, d or 04d",
                    make_printable(source_text)));
  }
  return remaining == "d" ? fmt::format("{{:{}.0f}}", format.substr(0, format.size() - 1))
                          : fmt::format("{{:{}}}", format);
}

}  // namespace

struct Formulas::CompiledFormula {
  std::string_view source_text;
  Expression expression;
  std::string format;
  bool is_integer = false;
};

Formulas::Formulas(std::span<const Parameter> parameters) {
  for (const Parameter& parameter : parameters) {
    if (parameter.kind == ValueKind::text) continue;
    constants_[parameter.name] = parse_number(parameter.text).value_or(parameter.text == "true");
  }
}

Formulas::Formulas(std::span<const Parameter> parameters, std::span<const Factor> factors)
    : Formulas(parameters) {
  space_.factors.assign(factors.begin(), factors.end());
  has_run_variables_ = true;
}

std::vector<Formulas::CompiledFormula> Formulas::compile(std::string_view text,
                                                         const Run& run) const {
  std::vector<CompiledFormula> formulas;
  if (text.find("{=") == std::string_view::npos) return formulas;
  Expression::Constants constants = constants_;
  if (has_run_variables_) {
    constants.insert({{"seed", static_cast<double>(run.seed)},
                      {"replication", run.replication},
                      {"run", static_cast<double>(run.id)}});
  }
  for (const BraceSpan& span : find_brace_spans(text)) {
    if (!span.content.starts_with('=')) continue;
    std::string_view formula = span.content.substr(1);
    try {
      std::string format;
      const std::size_t colon = formula.find_last_of(":\"'`");
      if (colon != std::string_view::npos && formula[colon] == ':') {
        format = parse_number_format(trim(formula.substr(colon + 1)));
        formula = formula.substr(0, colon);
      }
      formulas.push_back({span.content, Expression(trim(formula), space_, constants), format,
                          trim(span.content).ends_with('d') && !format.empty()});
    } catch (const InputError& error) {
      // Other languages have "{=" too, as in {=SUM(A1:A9)}.
      const auto is_used = [&](const Factor& factor) {
        return contains_identifier(formula, factor.name);
      };
      const bool is_sonde_formula =
          formula.starts_with(' ') || std::ranges::any_of(space_.factors, is_used);
      if (span.is_doubled || !is_sonde_formula || trim(formula).empty()) continue;
      throw InputError(fmt::format("in {{{}}}: {}", make_printable(span.content), error.what()));
    }
  }
  return formulas;
}

void Formulas::check(std::string_view text) const { compile(text, {}); }

void Formulas::evaluate(std::string_view text, const Run& run, Placeholders& values) const {
  for (const CompiledFormula& formula : compile(text, run)) {
    const double value = formula.expression(run.point);
    if (!std::isfinite(value)) {
      throw InputError(fmt::format("{{{}}} is {} here; change it, or add a restriction",
                                   make_printable(formula.source_text), format_number(value)));
    }
    // Adding zero turns -0 into 0.
    const double rounded_value = (formula.is_integer ? std::round(value) : value) + 0.0;
    values[std::string(formula.source_text)] =
        formula.format.empty() ? format_number(rounded_value)
                               : fmt::format(fmt::runtime(formula.format), rounded_value);
  }
}

bool uses_placeholder(std::string_view text, std::string_view name) {
  return std::ranges::any_of(find_brace_spans(text), [&](const BraceSpan& span) {
    return !span.is_doubled && (span.content == name || (span.content.starts_with('=') &&
                                                         contains_identifier(span.content, name)));
  });
}

}  // namespace sonde::sim
