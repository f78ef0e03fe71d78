// Fits a link, and transforms the data to the latent scale.
#pragma once

#include <optional>
#include <vector>

#include "sonde/model/fit/link_forms.h"
#include "sonde/model/gp/expectation_propagation.h"
#include "sonde/model/likelihood/mean_noise.h"

namespace sonde::gp {

/// An index into get_link_forms().
using LinkIndex = std::size_t;
inline constexpr LinkIndex kIdentity = 0;

/// The design points' means as observations of the latent process.
struct LinkedData {
  /// One for each of the problem's groups.
  std::vector<Link> links;
  /// With initial pseudo-observations.
  Observations observations;
  SiteLikelihood likelihood;
};

/// One for each group; empty if the link does not apply.
std::vector<Link> fit_links(const Problem& problem, const MeanNoise& noise, LinkIndex link);

/// Returns nullopt if `links` is empty or the data are outside their range.
std::optional<LinkedData> make_linked_data(const Problem& problem, const MeanNoise& noise,
                                           std::vector<Link> links);

/// Under the identity link, which applies to any data.
LinkedData make_identity_linked_data(const Problem& problem, const MeanNoise& noise);

}  // namespace sonde::gp
