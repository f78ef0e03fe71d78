#include "sonde/model/fit/link_forms.h"

#include <cmath>

namespace sonde::gp {
namespace {

using OptionalLink = std::optional<Link>;

// Fractions of the range of the means: the margin of a bound without a plateau, for the shifted
// log link; the tolerance of a bound; and the width of the softplus transition.
constexpr double kLogBoundMargin = 0.08;

constexpr double kBoundTolerance = 0.01;
constexpr double kSoftplusWidth = 0.03;
// Minimum absolute skewness for a one-sided link.
constexpr double kMinSkewness = 0.3;

// A link's intervals shrink to zero at a bound. This variance covers the error of the plateau's
// level, an undetected gradient, and the distance from the plateau to the bound.
double compute_bound_variance(const RangeEnd& end, double bound) {
  constexpr double kSlopeVarianceFraction = 0.5;
  constexpr double kFractionOfGap = 0.4;
  if (!end.plateau) return 0;
  return (1 + kSlopeVarianceFraction) * end.plateau->variance +
         square(kFractionOfGap * (end.plateau->level - bound));
}

RangeEnd get_end_nearer_zero(const RangeEnd& low, const RangeEnd& high) {
  return low.extreme + high.extreme > 0 ? low : high;
}

OptionalLink fit_log_link(const PointMeans& means, const RangeEnd& low, const RangeEnd& high) {
  // Beyond this distance from zero, the log link is effectively linear.
  constexpr double kMaxOffsetInSpans = 3;
  // One outlier is allowed per this many points, since some noise variances are underestimated.
  constexpr Index kPointsPerOutlier = 500;
  const RangeEnd end = get_end_nearer_zero(low, high);
  const double nearest = end.sign * end.extreme;
  // The expected maximum of the points' normal scores, plus a margin.
  const double max_z_score = 1.2 + std::sqrt(2 * std::log(static_cast<double>(means.mean.size())));
  const Index outlier_count =
      ((end.sign * means.mean + max_z_score * means.sd).array() <= 0).count();
  // Means on both sides of zero can each be within their noise of it, with no dominant sign.
  const bool has_sign = end.sign * means.mean.sum() > means.mean.cwiseAbs().sum() / 2;
  if (!has_sign || outlier_count > means.mean.size() / kPointsPerOutlier ||
      nearest >= kMaxOffsetInSpans * end.span)
    return {};
  return Link{
      .size = end.extreme + end.sign * end.span,
      .anchor_variance = nearest < kBoundTolerance * end.span ? compute_bound_variance(end, 0) : 0};
}

// Requires a long tail away from zero.
OptionalLink fit_reciprocal_link(const PointMeans& means, const RangeEnd& low,
                                 const RangeEnd& high) {
  const RangeEnd end = get_end_nearer_zero(low, high);
  const double nearest = end.sign * end.extreme;
  const bool has_long_tail =
      nearest < end.span && std::abs(means.mean.mean()) < nearest + end.span / 2;
  if (!has_long_tail || (end.sign * means.mean - means.sd / 2).minCoeff() <= 0) return {};
  return Link{.size = end.extreme + end.sign * end.span};
}

OptionalLink fit_queue_link(const RangeEnd& top) { return Link{.anchor = top.extreme}; }

OptionalLink fit_shifted_log_link(const RangeEnd& end) {
  const double bound = end.plateau
                           ? end.plateau->level - end.sign * (kBoundTolerance * end.span +
                                                              2 * std::sqrt(end.plateau->variance))
                           : end.extreme - end.sign * kLogBoundMargin * end.span;
  return Link{.anchor = bound,
              .size = end.extreme + end.sign * end.span - bound,
              .anchor_variance = compute_bound_variance(end, bound)};
}

// With noise much smaller than the transition, a plateau is indistinguishable from a shallow
// minimum.
OptionalLink fit_softplus_link(const RangeEnd& end) {
  if (!end.plateau || end.plateau->noise_sd < kBoundTolerance * end.span) return {};
  return Link{.anchor = end.plateau->level,
              .size = end.sign * kSoftplusWidth * end.span,
              .anchor_variance = compute_bound_variance(end, end.plateau->level)};
}

template <OptionalLink (*FitAtEnd)(const RangeEnd&)>
OptionalLink fit_at_lower_end(const PointMeans& /*means*/, const RangeEnd& low,
                              const RangeEnd& /*high*/) {
  return FitAtEnd(low);
}
template <OptionalLink (*FitAtEnd)(const RangeEnd&)>
OptionalLink fit_at_upper_end(const PointMeans& /*means*/, const RangeEnd& /*low*/,
                              const RangeEnd& high) {
  return FitAtEnd(high);
}

bool accept_any_skewness(double /*skewness*/) { return true; }

// Stored fits refer to a link by its index in this table.
constexpr LinkForm kLinkForms[] = {
    {"", {}, &kLinear, nullptr, accept_any_skewness},
    {" on the logarithm of the output", OptionalPart::log_link, &kExponential, fit_log_link,
     accept_any_skewness},
    {" on the logarithm of the height above a floor", OptionalPart::shifted_log_link, &kExponential,
     fit_at_lower_end<fit_shifted_log_link>,
     [](double skewness) { return skewness > kMinSkewness; }, 1},
    {" on the logarithm of the depth below a ceiling", OptionalPart::shifted_log_link,
     &kExponential, fit_at_upper_end<fit_shifted_log_link>,
     [](double skewness) { return skewness < -kMinSkewness; }, 1},
    {" on the reciprocal of the output", OptionalPart::reciprocal_link, &kReciprocal,
     fit_reciprocal_link, [](double skewness) { return std::abs(skewness) > kMinSkewness; }},
    {" that is cut off by a flat floor", OptionalPart::softplus_link, &kSoftplus,
     fit_at_lower_end<fit_softplus_link>, accept_any_skewness, 1},
    {" that is cut off by a flat ceiling", OptionalPart::softplus_link, &kSoftplus,
     fit_at_upper_end<fit_softplus_link>, accept_any_skewness, 1},
    {" on the utilisation of a queue with that mean", OptionalPart::queue_link, &kLogQueueLength,
     fit_at_upper_end<fit_queue_link>, accept_any_skewness, 0, WorkingScale::logarithm},
};

}  // namespace

std::span<const LinkForm> get_link_forms() { return kLinkForms; }

std::optional<Link> fit_link(const LinkForm& form, const PointMeans& means) {
  const double lowest = (means.mean + means.sd).minCoeff();
  const double highest = (means.mean - means.sd).maxCoeff();
  const double span = highest - lowest;
  if (!(span > 0)) return std::nullopt;
  OptionalLink link = form.fit(means, {1, lowest, span, find_lower_plateau(means)},
                               {-1, highest, span, find_upper_plateau(means)});
  if (link) link->function = form.function;
  return link;
}

}  // namespace sonde::gp
