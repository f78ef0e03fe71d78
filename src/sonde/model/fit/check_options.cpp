// Validation of ModelOptions against each other and against the space.
#include <fmt/format.h>

#include <cmath>

#include "sonde/base/text.h"
#include "sonde/model/fit/fit.h"

namespace sonde {
namespace {

bool is_positive(double value) { return value > 0 && std::isfinite(value); }

std::optional<OptionProblem> check_fixed(const Space& space, const ModelOptions& options) {
  const FixedHyperparameters& fixed = options.fixed;
  if (options.is_regression() && (fixed.variance || !fixed.lengthscales.empty())) {
    return {{"fixed",
             "a regression has no variance or length-scales. Remove `fixed`, or use kind: sk."}};
  }
  if (fixed.variance && !is_positive(*fixed.variance)) {
    return {{"fixed.variance", "the variance must be a positive number."}};
  }
  if (fixed.nugget &&
      (options.kind != ModelKind::nugget || options.nugget == NuggetKind::modified)) {
    return {{"fixed.nugget", "only a constant nugget can be fixed. Add `kind: nugget`."}};
  }
  if (fixed.nugget && *fixed.nugget != 0 && !is_positive(*fixed.nugget)) {
    return {{"fixed.nugget", "the nugget is a variance, so it must be zero or positive."}};
  }
  if (fixed.power && options.kernel != KernelKind::power_exponential) {
    return {{"fixed.power",
             "only `kernel: power_exponential` has one power. Use that, or remove this."}};
  }
  if (fixed.power && !(*fixed.power > 0 && *fixed.power <= 2)) {
    return {{"fixed.power", "the power must be above 0 and at most 2."}};
  }
  std::vector<std::string> numeric_names;
  for (const Factor& factor : space.factors) {
    if (!factor.is_qualitative()) numeric_names.push_back(factor.name);
  }
  for (const auto& [name, length] : fixed.lengthscales) {
    const std::optional<std::size_t> index = space.find(name);
    if (!index || space.factors[*index].is_qualitative()) {
      return {
          {"fixed.lengthscales",
           fmt::format("'{}' is not a numeric factor. {}", make_printable(name),
                       numeric_names.empty()
                           ? "Remove it."
                           : "Did you mean '" + find_nearest_word(name, numeric_names) + "'?")}};
    }
    if (!is_positive(length)) {
      return {{"fixed.lengthscales", fmt::format("that of '{}' must be a positive number.", name)}};
    }
  }
  return std::nullopt;
}

std::optional<OptionProblem> check_levels(const Space& space, const ModelOptions& options) {
  // A table of m levels has m(m - 1)/2 angles, and m^3 derivatives.
  constexpr double kMaxUnrestrictedLevels = 40;
  if (options.qualitative < QualitativeKind::uc) return std::nullopt;
  double combinations = 1;
  for (const Factor& factor : space.factors) {
    if (!factor.is_qualitative() || factor.ordered || !factor.groups.empty()) continue;
    if (factor.value_count() > kMaxUnrestrictedLevels) {
      return {
          {"qualitative",
           fmt::format("'{}' has {} levels, and unrestrictive correlation takes at most {}. Use "
                       "auto, ec or mc.",
                       make_printable(factor.name), factor.value_count(), kMaxUnrestrictedLevels)}};
    }
    combinations *= factor.value_count();
  }
  if (options.qualitative == QualitativeKind::uc && combinations > kMaxUnrestrictedLevels) {
    return {{"qualitative",
             fmt::format("the levels have {} combinations, and uc takes at most {}. Use uc_product "
                         "or auto.",
                         combinations, kMaxUnrestrictedLevels)}};
  }
  return std::nullopt;
}

}  // namespace

std::optional<OptionProblem> check_model_options(const Space& space, const ModelOptions& options) {
  const std::string_view kind = get_enum_name(kModelKinds, options.kind);
  const bool is_single_process = options.kind >= ModelKind::detrended;
  if (is_single_process && space.fidelity_count > 1) {
    return {{"kind", fmt::format("{} cannot link several fidelities. Use auto or sck.", kind)}};
  }
  if (is_single_process && options.joint_outputs) {
    return {
        {"joint_outputs", fmt::format("{} fits each output alone. Use kind: auto or skq.", kind)}};
  }
  if (options.estimation == Estimation::min_squares &&
      (options.is_regression() || space.fidelity_count > 1)) {
    return {{"estimation", "a variogram needs a kriging model of one fidelity. Remove this key."}};
  }
  if (options.levels == LevelScales::shared && options.is_regression()) {
    return {{"levels", "a regression always has an effect for each level. Remove this key."}};
  }
  if (auto problem = check_fixed(space, options)) return problem;
  return check_levels(space, options);
}

}  // namespace sonde
