// The form of a covariance, and which hyperparameter plays which part in it.
//
// Every model is a sum of independent layers:
//
//   Cov(a, b) = sum over layers of  A(a) A(b) * prod over axes r(a, b) * prod over tables T[a, b]
//
// SK has one layer. SKQ adds tables, and a layer of constants for each factor's level means. SCK
// has layers for each fidelity, whose amplitude A carries the scales that link it to those above.
#pragma once

#include <optional>
#include <vector>

#include "sonde/model/gp/inputs.h"
#include "sonde/model/gp/level_correlation.h"
#include "sonde/model/gp/parameters.h"
#include "sonde/model/options.h"

namespace sonde::gp {

/// With more numeric inputs than this, some are probably inactive.
inline constexpr Index kLowDimension = 3;

struct CovarianceOptions {
  KernelKind kernel = KernelKind::matern52;
  /// Each axis has a weight; see AxisColumn.
  bool additive = false;
  /// Each axis has an exponential input warp.
  bool warped = false;
  /// The inputs with a positive entry of `log_ranges` enter by their logarithms.
  bool log_inputs = false;
  /// The number of additional axes, each a linear combination of the warped inputs. With log inputs
  /// they are products and ratios.
  int projection_rank = 0;
  /// Each level has its own amplitude.
  bool level_amplitudes = false;

  /// For factors that are neither ordered nor grouped; the low-rank forms apply to all.
  LevelForm level_form = LevelForm::exchangeable;
  /// Those factors share one table, over their combinations.
  bool combine_levels = false;

  /// The axes marked here share one length-scale; may be empty.
  std::vector<bool> shares_lengthscale;

  /// For each numeric input, log(upper / lower), or 0 if it has no logarithm.
  std::vector<double> log_ranges;

  /// Priors of the log variance, and of the log length-scale in one dimension. The long upper tail
  /// admits the large variance that a nearly polynomial response needs.
  Prior variance_prior{0, 2, 4};
  double lengthscale_center = -0.9;
  /// Of the logarithm of each estimated multiplier of the noise; see Observations.
  std::vector<Prior> noise_multipliers;
};

struct AxisParameters {
  Index lengthscale = kNoParameter;
  Index weight = kNoParameter;
  Index power = kNoParameter;
  /// For a projection, the first of its coefficients; there is one for each numeric input.
  Index projection = kNoParameter;
};

/// The map of one numeric input onto [0, 1], which all layers share.
struct InputTransform {
  /// See CovarianceOptions::log_ranges.
  double log_range = 0;
  Index warp = kNoParameter;
};

struct Layer {
  /// The lowest fidelity that includes this layer.
  int fidelity = 0;
  KernelKind kernel = KernelKind::matern52;
  Index variance = kNoParameter;
  /// One for each numeric input, and then the projections. Empty for level means.
  std::vector<AxisParameters> axes;
  /// Indices into CovarianceModel::tables.
  std::vector<std::size_t> tables;
  /// For each qualitative input, the first of its levels' log amplitudes; may be empty.
  Rows level_amplitudes;
};

struct CovarianceModel {
  CovarianceModel(const CovarianceOptions& options, const std::vector<LevelSet>& sets,
                  int fidelities, const Inputs& data);

  Parameters parameters;
  std::vector<InputTransform> input_transforms;
  /// Layer l, for l below the number of fidelities, is the main one of fidelity l.
  std::vector<Layer> layers;
  std::vector<LevelCorrelation> tables;
  std::vector<LevelSet> level_sets;
  /// Entry l is the scale by which fidelity l enters fidelity l + 1.
  Rows fidelity_scales;
  Rows noise_multipliers;
};

}  // namespace sonde::gp
