// Numbers and lists for sentences that people read.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "sonde/model/model.h"

namespace sonde {

/// To this many significant digits, but whole numbers below ten million in full: "0.0312",
/// "12,345".
std::string format_rounded(double value, int digits = 3);

/// With the digits that show the first two of `uncertainty`: 1234.567 beside 0.25 is "1234.57".
std::string format_to_uncertainty(double value, double uncertainty);

/// "32.4 ± 1.0", with spaces that do not break.
std::string format_plus_minus(double value, double margin);

/// A mean and its 95% interval: "32.4 ± 1.0", or "0.031 [0.012, 0.074]" if that is asymmetric.
std::string format_with_interval(const Prediction& prediction);

/// To a thousandth of the range, or as it is if the factor takes only some values.
std::string describe_value(const Factor& factor, double value);

/// "42%". A fraction that is not quite none or all never reads as if it were: "0.3%", "over 99.9%".
std::string format_percent(double fraction);

/// "1 run", "12,000 runs".
std::string format_count(double count, std::string_view noun);

/// "a", "a and b", "a, b and c".
std::string format_list(std::span<const std::string> items);

/// Rising run numbers as `sonde discard` takes them: "3,40-60".
std::string format_run_ranges(std::span<const std::int64_t> runs);

}  // namespace sonde
