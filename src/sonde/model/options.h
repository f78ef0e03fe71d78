// The `model` section of a study file. docs/models.md has the mathematics.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/space/space.h"

namespace sonde {

enum class ModelKind {
  automatic,    ///< Several Gaussian-process structures, averaged by their evidence.
  sk,           ///< Stochastic kriging. sk, skq and sck are one model, shaped by the space.
  skq,          ///< With qualitative factors.
  sck,          ///< With several fidelities.
  kriging,      ///< Ordinary or universal kriging, which interpolates.
  nugget,       ///< Kriging with the nugget that `nugget` names.
  detrended,    ///< Ordinary kriging of the residuals from a least-squares trend.
  studentized,  ///< The same, of those residuals over their standard errors.
  ols,
  ewls,
  gls,
  glm,  ///< Log link.
  vst,  ///< Regression on the logarithm.
};
inline constexpr auto kModelKinds = std::to_array<Named<ModelKind>>({
    {"auto", ModelKind::automatic},
    {"sk", ModelKind::sk},
    {"skq", ModelKind::skq},
    {"sck", ModelKind::sck},
    {"kriging", ModelKind::kriging},
    {"nugget", ModelKind::nugget},
    {"detrended", ModelKind::detrended},
    {"studentized", ModelKind::studentized},
    {"ols", ModelKind::ols},
    {"ewls", ModelKind::ewls},
    {"gls", ModelKind::gls},
    {"glm", ModelKind::glm},
    {"vst", ModelKind::vst},
});

enum class KernelKind {
  automatic,
  gaussian,
  matern52,
  matern32,
  exponential,
  power_exponential,
  linear,
  power_exponential_separate,  ///< With an exponent for each factor.
};
inline constexpr auto kKernelKinds = std::to_array<Named<KernelKind>>({
    {"auto", KernelKind::automatic},
    {"gaussian", KernelKind::gaussian},
    {"matern52", KernelKind::matern52},
    {"matern32", KernelKind::matern32},
    {"exponential", KernelKind::exponential},
    {"power_exponential", KernelKind::power_exponential},
    {"power_exponential_separate", KernelKind::power_exponential_separate},
    {"linear", KernelKind::linear},
});

enum class TrendKind { constant, linear, quadratic };
inline constexpr auto kTrendKinds = std::to_array<Named<TrendKind>>({
    {"constant", TrendKind::constant},
    {"linear", TrendKind::linear},
    {"quadratic", TrendKind::quadratic},
});

enum class NoiseKind { smoothed, sample, pooled, none };
inline constexpr auto kNoiseKinds = std::to_array<Named<NoiseKind>>({
    {"smoothed", NoiseKind::smoothed},
    {"sample", NoiseKind::sample},
    {"pooled", NoiseKind::pooled},
    {"none", NoiseKind::none},
});

enum class QualitativeKind { automatic, ec, mc, uc, uc_product };
inline constexpr auto kQualitativeKinds = std::to_array<Named<QualitativeKind>>({
    {"auto", QualitativeKind::automatic},
    {"ec", QualitativeKind::ec},
    {"mc", QualitativeKind::mc},
    {"uc", QualitativeKind::uc},
    {"uc_product", QualitativeKind::uc_product},
});

/// One nugget for all points, or (modified) each point's own.
enum class NuggetKind { likelihood, pooled, minimum, maximum, modified };
inline constexpr auto kNuggetKinds = std::to_array<Named<NuggetKind>>({
    {"likelihood", NuggetKind::likelihood},
    {"pooled", NuggetKind::pooled},
    {"minimum", NuggetKind::minimum},
    {"maximum", NuggetKind::maximum},
    {"modified", NuggetKind::modified},
});

/// `stepwise` starts from one shared length-scale and separates one at a time while BIC improves.
enum class LengthscaleSearch { separate, shared, stepwise };
inline constexpr auto kLengthscaleSearches = std::to_array<Named<LengthscaleSearch>>({
    {"separate", LengthscaleSearch::separate},
    {"shared", LengthscaleSearch::shared},
    {"stepwise", LengthscaleSearch::stepwise},
});

/// `stepwise` estimates one fidelity after another; `joint` then refines them together.
enum class FidelityFit { joint, stepwise };
inline constexpr auto kFidelityFits = std::to_array<Named<FidelityFit>>({
    {"joint", FidelityFit::joint},
    {"stepwise", FidelityFit::stepwise},
});

/// The estimation criterion of the hyperparameters; `least_squares` fits the variogram.
enum class Estimation { likelihood, min_squares };
inline constexpr auto kEstimations = std::to_array<Named<Estimation>>({
    {"likelihood", Estimation::likelihood},
    {"least_squares", Estimation::min_squares},
});

/// With `shared`, all levels, and outputs that are fitted jointly, have one mean and one variance.
enum class LevelScales { separate, shared };
inline constexpr auto kLevelScales = std::to_array<Named<LevelScales>>({
    {"separate", LevelScales::separate},
    {"shared", LevelScales::shared},
});

/// The weights of `glm` and `vst`.
enum class Weighting { equal, variance };
inline constexpr auto kWeightings = std::to_array<Named<Weighting>>({
    {"equal", Weighting::equal},
    {"variance", Weighting::variance},
});

enum class Approximation { automatic, exact, sparse };
inline constexpr auto kApproximations = std::to_array<Named<Approximation>>({
    {"auto", Approximation::automatic},
    {"exact", Approximation::exact},
    {"sparse", Approximation::sparse},
});

struct BasisFunction {
  /// As the user wrote it.
  std::string text;
  std::function<double(const Point&)> value;
};

/// Hyperparameters that are given, not estimated.
struct FixedHyperparameters {
  /// Of the process, in the output's squared units.
  std::optional<double> variance;
  /// By factor name, in the factor's units (of its natural logarithm, if it is log-scaled).
  std::map<std::string, double> lengthscales;
  /// The variance of every point's mean, for `kind: nugget`.
  std::optional<double> nugget;
  /// The exponent of `power_exponential`, in (0, 2].
  std::optional<double> power;
};

/// Design point counts above which a fit uses cheaper methods; see FitPlan.
struct SizeLimits {
  int small = 150;
  int search = 400;
  int refinement = 1200;
  int exact = 3000;
};

/// Defined in fit/fit_plan.h.
enum class OptionalPart;

struct ModelOptions {
  ModelKind kind = ModelKind::automatic;
  KernelKind kernel = KernelKind::automatic;
  TrendKind trend = TrendKind::constant;
  /// Replaces `trend`. A constant term is added unless one is among them.
  std::vector<BasisFunction> basis;
  NoiseKind noise = NoiseKind::smoothed;
  QualitativeKind qualitative = QualitativeKind::automatic;
  NuggetKind nugget = NuggetKind::likelihood;
  LengthscaleSearch lengthscales = LengthscaleSearch::separate;
  FidelityFit fidelity_fit = FidelityFit::joint;
  Estimation estimation = Estimation::likelihood;
  LevelScales levels = LevelScales::separate;
  Weighting weights = Weighting::variance;
  Approximation approximation = Approximation::automatic;
  /// Fits the outputs together, as the levels of one more qualitative factor.
  bool joint_outputs = false;
  FixedHyperparameters fixed;
  /// These two have no key in a study file. Tests and bench/ablation set them.
  SizeLimits size_limits;
  std::vector<OptionalPart> disabled_parts;

  /// A regression has no Gaussian field, and so no kernel and no hyperparameters.
  bool is_regression() const { return kind >= ModelKind::ols; }
};

}  // namespace sonde
