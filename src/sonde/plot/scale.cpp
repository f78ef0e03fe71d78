#include "sonde/plot/scale.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace sonde::plot {
namespace {

/// Values whose relative difference is below this differ only by rounding.
constexpr double kResolution = 1e-12;

double floor_power_of_ten(double value) {
  return std::pow(10.0, std::floor(std::log10(value) + 1e-9));
}

/// The nearest of 1, 2 and 5 times a power of ten.
double round_step(double step) {
  const double power = floor_power_of_ten(step);
  const double leading = step / power;
  return power * (leading < 1.45 ? 1 : leading < 3.2 ? 2 : leading < 7.1 ? 5 : 10);
}

std::vector<double> list_multiples(double lower, double upper, double step) {
  const double first = std::ceil(lower / step - 1e-9);
  const int count = static_cast<int>(std::floor(upper / step + 1e-9) - first) + 1;
  std::vector<double> values(std::max(count, 0));
  for (int i = 0; i < count; ++i) values[i] = (first + i) * step;
  return values;
}

std::vector<double> make_linear_ticks(const Scale& scale, int target_count, bool integer) {
  const double step = round_step((scale.upper - scale.lower) / target_count);
  const auto values =
      list_multiples(scale.lower, scale.upper, integer ? std::max(step, 1.0) : step);
  const bool too_few = values.size() < 3 && step > (integer ? 1 : 0) && target_count < 20;
  return too_few ? make_linear_ticks(scale, target_count + 1, integer) : values;
}

std::vector<double> make_log_ticks(const Scale& scale, int target_count, bool integer) {
  const double first = std::log10(scale.lower);
  const double last = std::log10(scale.upper);
  std::vector<double> values;
  if (3 * (last - first) > target_count + 2) {
    const double stride = std::max(1.0, std::round((last - first) / target_count));
    for (const double power : list_multiples(first, last, stride))
      values.push_back(std::pow(10, power));
  }
  if (values.size() >= 2) return values;
  values.clear();
  for (const double power : list_multiples(first - 1, last, 1)) {
    for (const double leading : {1, 2, 5}) {
      const double value = leading * std::pow(10, power);
      const bool inside = std::abs(scale.to_fraction(value) - 0.5) <= 0.5 + 1e-9;
      if (inside && (!integer || value >= 1)) values.push_back(value);
    }
  }
  return values.size() >= 3 ? values : make_linear_ticks(scale, target_count, integer);
}

std::string replace_hyphens(const std::string& text) {
  std::string result;
  for (const char c : text) result += c == '-' ? std::string("−") : std::string(1, c);
  return result;
}

std::string format_scientific_label(double value) {
  if (value == 0) return "0";
  const std::string text = fmt::format("{:.13e}", value);
  const std::size_t exponent = text.find('e');
  std::string digits = text.substr(0, text.find_last_not_of('0', exponent - 1) + 1);
  if (digits.back() == '.') digits.pop_back();
  return replace_hyphens(fmt::format("{}e{}", digits, std::stoi(text.substr(exponent + 1))));
}

bool needs_exponent(double value) {
  return value != 0 && (std::abs(value) >= 1e7 || std::abs(value) < 0.99e-4);
}

/// Round values near the deciles of sorted data.
std::vector<double> compute_round_deciles(const std::vector<double>& sorted) {
  const auto decile = [&sorted](std::size_t k) { return sorted[k * (sorted.size() - 1) / 10]; };
  std::vector<double> levels;
  for (std::size_t k = 1; k < 10; ++k) {
    const double gap = std::min(decile(k) - decile(k - 1), decile(k + 1) - decile(k));
    const double step = round_step(std::max(gap, 1e-3 * (sorted.back() - sorted.front())));
    const double level = std::round(decile(k) / step) * step;
    if (levels.empty() || level > levels.back() + step / 4) levels.push_back(level);
  }
  return levels;
}

}  // namespace

bool Scale::is_drawable(double value) const { return std::isfinite(value) && (!log || value > 0); }

double Scale::to_fraction(double value) const {
  if (log) return (std::log(value) - std::log(lower)) / (std::log(upper) - std::log(lower));
  return (value - lower) / (upper - lower);
}

Scale fit_scale(const Axis& axis, std::span<const double> values, double margin) {
  if (!axis.categories.empty()) return {-0.5, static_cast<double>(axis.categories.size()) - 0.5};
  const Scale kind{.log = axis.log};
  const auto forward = [&axis](double value) { return axis.log ? std::log(value) : value; };
  const auto inverse = [&axis](double value) { return axis.log ? std::exp(value) : value; };
  double lower = kInfinity;
  double upper = -kInfinity;
  for (const double value : values) {
    if (!kind.is_drawable(value)) continue;
    lower = std::min(lower, forward(value));
    upper = std::max(upper, forward(value));
  }
  if (lower > upper) lower = upper = 0;
  const bool lower_given = kind.is_drawable(axis.lower);
  const bool upper_given = kind.is_drawable(axis.upper);
  if (lower_given) lower = forward(axis.lower);
  if (upper_given) upper = forward(axis.upper);
  if (upper - lower <= kResolution * std::max(std::abs(lower), std::abs(upper))) {
    const double centre = lower_given ? lower : upper;
    const double padding = axis.log || centre == 0 ? 1 : 0.1 * std::abs(centre);
    return {inverse(lower_given && !upper_given ? centre : centre - padding),
            inverse(centre + padding), axis.log};
  }
  const double padding = margin * (upper - lower);
  return {lower_given ? axis.lower : inverse(lower - padding),
          upper_given ? axis.upper : inverse(upper + padding), axis.log};
}

std::vector<Tick> make_ticks(const Axis& axis, const Scale& scale, int target_count) {
  std::vector<Tick> ticks;
  ticks.reserve(axis.categories.size());
  for (const std::string& name : axis.categories) {
    ticks.push_back({static_cast<double>(ticks.size()), name});
  }
  if (!ticks.empty()) return ticks;
  target_count = std::clamp(target_count, 2, 9);
  const std::vector<double> values = scale.log
                                         ? make_log_ticks(scale, target_count, axis.integer)
                                         : make_linear_ticks(scale, target_count, axis.integer);
  const bool scientific = std::any_of(values.begin(), values.end(), needs_exponent);
  for (const double value : values) {
    ticks.push_back({value, axis.percent ? format_tick_label(100 * value) + "%"
                            : scientific ? format_scientific_label(value)
                                         : format_tick_label(value)});
  }
  return ticks;
}

std::vector<double> choose_contour_levels(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return {};
  std::sort(values.begin(), values.end());
  const double lowest = values.front();
  const double highest = values.back();
  if (highest - lowest <= kResolution * std::max(std::abs(lowest), std::abs(highest))) return {};
  const double step = round_step((highest - lowest) / 10);
  std::vector<double> levels = list_multiples(lowest + 0.02 * step, highest - 0.02 * step, step);
  const std::size_t half = values.size() / 2;
  for (std::size_t i = 0; i + half < values.size(); ++i) {
    if (values[i + half] - values[i] >= step / 2) continue;
    const std::vector<double> deciles = compute_round_deciles(values);
    if (deciles.size() < 5) break;
    std::erase_if(levels, [&](double level) { return level < deciles.back() + step; });
    if (levels.size() > 2) levels = {levels[levels.size() / 3], levels[2 * levels.size() / 3]};
    levels.insert(levels.begin(), deciles.begin(), deciles.end());
    break;
  }
  return levels;
}

std::string format_tick_label(double value) {
  if (value == 0 || needs_exponent(value)) return format_scientific_label(value);
  std::string text = fmt::format("{:.14g}", std::abs(value) < 1e-4 ? 1e-4 : std::abs(value));
  const std::size_t whole_digits = std::min(text.find('.'), text.size());
  for (std::size_t end = whole_digits; whole_digits > 4 && end > 3; end -= 3) {
    text.insert(end - 3, ",");
  }
  return (value < 0 ? "−" : "") + text;
}

}  // namespace sonde::plot
