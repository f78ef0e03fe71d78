// A structure of the mean: a link and a covariance form.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sonde/model/fit/linked_data.h"

namespace sonde::gp {

/// A feature of the covariance that the default model may switch on.
struct CovarianceFeature {
  bool CovarianceOptions::*enabled;
  OptionalPart part;
  const char* description;
};
inline constexpr CovarianceFeature kCovarianceFeatures[] = {
    {&CovarianceOptions::additive, OptionalPart::additive_weights,
     "factors that act partly on their own"},
    {&CovarianceOptions::warped, OptionalPart::input_warping,
     "quicker change at one end of a range"},
    {&CovarianceOptions::log_inputs, OptionalPart::log_inputs,
     "positive factors on a logarithmic scale"},
};

/// The kernels among which `kernel: auto` chooses.
inline constexpr KernelKind kAutoKernels[] = {KernelKind::gaussian, KernelKind::matern52,
                                              KernelKind::matern32};

/// More projections are seldom identifiable, and each slows every prediction.
inline constexpr int kMaxProjectionRank = 4;

struct Structure {
  LinkIndex link = kIdentity;
  CovarianceOptions covariance;

  /// Equal structures have equal codes.
  std::vector<double> encode() const;
  static std::optional<Structure> decode(const std::vector<double>& encode);
};

/// The simplest structure that the options allow.
Structure make_base_structure(const Problem& problem);

/// Whether the options ask for one maximum-likelihood model, as the literature has it, rather than
/// for an average over structures.
bool is_textbook(const ModelOptions& options);

/// A user-specified trend is on the output's scale, and so excludes links.
bool may_try_link(const Problem& problem, LinkIndex link);

/// With the options' fixed hyperparameters in place.
std::shared_ptr<CovarianceModel> make_covariance_model(const Problem& problem,
                                                       const Structure& structure);

/// The length of an axis's range, in the units of its length-scale.
double get_axis_span(const Problem& problem, std::size_t axis);

/// Whether the levels have response curves to correlate, and are few enough for the low-rank forms.
bool can_learn_level_patterns(const Problem& problem);

/// Initial values for `model` from a fit of another structure to `data`. New level correlations are
/// initialized from the correlations of independently fitted level curves, and a new projection
/// from the gradients of the fitted mean.
Vector make_initial_parameters(const Problem& problem, const CovarianceModel& model,
                               const Covariance& previous, const Structure& previous_structure,
                               const Observations& data);

/// For each axis, log(upper / lower) of a positive factor that is not yet log-scaled, or else 0.
std::vector<double> compute_log_ranges(const Problem& problem);

std::string describe_structure(const Problem& problem, const Structure& structure);

}  // namespace sonde::gp
