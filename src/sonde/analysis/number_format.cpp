#include "sonde/analysis/number_format.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"

namespace sonde {

std::string format_rounded(double value, int digits) {
  const double size = std::abs(value);
  if (size == 0) return "0";
  if (!(size >= std::pow(10.0, digits) - 0.5 && size < 1e7)) {
    return fmt::format("{:.{}g}", value, digits);
  }
  std::string text = fmt::format("{:.0f}", size);
  for (std::size_t end = text.size(); size >= 1e4 && end > 3; end -= 3) text.insert(end - 3, ",");
  return value < 0 ? "-" + text : text;
}

std::string format_to_uncertainty(double value, double uncertainty) {
  if (value == 0 || !(uncertainty > 0) || !std::isfinite(value) || std::isinf(uncertainty)) {
    return format_rounded(value, 6);
  }
  const double digits =
      std::floor(std::log10(std::abs(value))) - std::floor(std::log10(uncertainty)) + 2;
  return digits < 0 ? "0" : format_rounded(value, static_cast<int>(std::clamp(digits, 1.0, 12.0)));
}

std::string format_plus_minus(double value, double margin) {
  const char* const sign = "\u00A0±\u00A0";
  if (!(margin >= 1e-5 && margin < 10 && std::abs(value) < 1e7)) {
    return format_to_uncertainty(value, margin) + sign + format_rounded(margin, 2);
  }
  const int decimals = 1 - static_cast<int>(std::floor(std::log10(margin)));
  return fmt::format("{0:.{3}f}{1}{2:.{3}f}", value, sign, margin, decimals);
}

std::string format_with_interval(const Prediction& prediction) {
  if (prediction.lower() == prediction.upper()) return format_rounded(prediction.mean, 6);
  if (prediction.is_symmetric())
    return format_plus_minus(prediction.mean, prediction.get_upper_margin());
  const double margin = std::min(prediction.get_lower_margin(), prediction.get_upper_margin());
  return fmt::format("{}\u00A0[{},\u00A0{}]", format_to_uncertainty(prediction.mean, margin),
                     format_to_uncertainty(prediction.lower(), margin),
                     format_to_uncertainty(prediction.upper(), prediction.get_upper_margin()));
}

std::string describe_value(const Factor& factor, double value) {
  if (std::isfinite(factor.value_count())) return factor.format(value);
  if (value == factor.lower || value == factor.upper) return format_rounded(value, 6);
  return format_to_uncertainty(value,
                               (factor.log_scale ? value : factor.upper - factor.lower) / 30);
}

std::string format_percent(double fraction) {
  if (fraction > 0 && fraction < 0.001) return "under 0.1%";
  if (fraction > 0.999 && fraction < 1) return "over 99.9%";
  const bool near_an_end = (fraction > 0 && fraction < 0.01) || (fraction > 0.99 && fraction < 1);
  return fmt::format("{:.{}f}%", 100 * fraction, near_an_end ? 1 : 0);
}

std::string format_count(double count, std::string_view noun) {
  return fmt::format("{} {}{}", format_rounded(count), noun, count == 1 ? "" : "s");
}

std::string format_list(std::span<const std::string> items) {
  if (items.size() < 2) return join(items);
  return join(items.first(items.size() - 1)) + " and " + items.back();
}

std::string format_run_ranges(std::span<const std::int64_t> runs) {
  std::string text;
  for (std::size_t first = 0, last = 0; first < runs.size(); first = ++last) {
    while (last + 1 < runs.size() && runs[last + 1] == runs[last] + 1) ++last;
    text += fmt::format("{}{}", first > 0 ? "," : "", runs[first]);
    if (last > first) text += fmt::format("-{}", runs[last]);
  }
  return text;
}

}  // namespace sonde
