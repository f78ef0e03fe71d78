// The candidate links of the default model, and the estimation of their bounds.
#pragma once

#include <optional>
#include <span>

#include "sonde/model/data/observation_model.h"
#include "sonde/model/fit/fit_plan.h"
#include "sonde/model/fit/plateau.h"
#include "sonde/model/gp/link.h"

namespace sonde::gp {

/// One end of the range of the means; `sign` maps it to the lower end.
struct RangeEnd {
  double sign = 1;
  /// The extreme mean, moved inward by one standard error, and the width of the range.
  double extreme = 0;
  double span = 0;
  std::optional<Plateau> plateau;
};

struct LinkForm {
  /// Follows "a smooth surface".
  const char* description;
  /// Unused for the identity.
  OptionalPart part;
  const LinkFunction* function;
  /// Estimates the anchor, size and bound variances; nullopt if the link does not apply.
  std::optional<Link> (*fit)(const PointMeans& means, const RangeEnd& low, const RangeEnd& high);
  /// Screens the link by the skewness of the means.
  bool (*accepts_skewness)(double skewness);
  /// The number of bounds estimated from the data.
  int estimated_bound_count = 0;
  /// The working scale to which it applies.
  WorkingScale scale = WorkingScale::identity;
};

/// The first is the identity, whose `fit` is null.
std::span<const LinkForm> get_link_forms();

std::optional<Link> fit_link(const LinkForm& form, const PointMeans& means);

}  // namespace sonde::gp
