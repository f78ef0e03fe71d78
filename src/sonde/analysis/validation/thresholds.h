// The thresholds that all checks share. A check fails if its effect is both statistically and
// practically significant.
#pragma once

#include <cstddef>

namespace sonde {

/// A p-value below the first prevents the status `good`, and one below the second rejects the
/// model. A study has about a dozen checks, so both are small.
inline constexpr double kWarningLevel = 0.02;
inline constexpr double kRejectionLevel = 0.002;
/// At this ratio of the errors to their expected size, 95% intervals still cover 87%.
inline constexpr double kErrorTolerance = 1.3;
/// Standardized errors are clipped here, so that a heavy tail does not decide a check.
inline constexpr double kMaxAbsScore = 3;
/// The fewest values from which anything is concluded.
inline constexpr std::size_t kMinSampleSize = 5;
/// More design points than this add time and no statistical power.
inline constexpr std::size_t kMaxSampleSize = 2000;

}  // namespace sonde
