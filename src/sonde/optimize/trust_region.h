// The trust region: the box around the incumbent in which the local model is used.
#pragma once

#include <optional>
#include <vector>

#include "sonde/optimize/incumbent.h"
#include "sonde/optimize/search_options.h"

namespace sonde {

/// A function of the runs and the models, so the study stores no search state.
struct TrustRegion {
  /// The study's space with narrower ranges, at the centre's levels.
  Space region;
  /// The bounds of one further step.
  Space step_bounds;
  Point centre;
  /// The study's models, with the objective's losses compressed beyond `compression_threshold`
  /// unless that is NaN.
  std::vector<ModelPtr> global_models;
  double compression_threshold = kNaN;
  /// The same, with the objective's local model if that was selected. Valid inside `region`.
  std::vector<ModelPtr> local_models;

  /// Both this object and `study` must outlive the results.
  StudyContext make_global_context(const StudyContext& study) const {
    return {study.space, study.model_options, study.runs, global_models, study.costs};
  }
  StudyContext make_local_context(const StudyContext& study) const {
    return {region, study.model_options, study.runs, local_models, study.costs};
  }
};

/// Empty unless the model's kind is `auto`, there is one fidelity and a numeric factor, and enough
/// allowed points have been run. If the study specifies any part of its model, all the models of
/// the result are the study's.
std::optional<TrustRegion> find_trust_region(const StudyContext& study, const Objective& goal,
                                             const FailureRegion& failures,
                                             const SearchOptions& options);

}  // namespace sonde
