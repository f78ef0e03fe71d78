#include "sonde/table/units.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "sonde/base/text.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

/// `multiplier` × 10^`exponent` times the unit `base`.
struct UnitScale {
  std::string base;
  double multiplier = 1;
  int exponent = 0;
};

struct UnitDefinition {
  std::string_view spellings;
  /// Empty if each spelling is a base unit of its own.
  std::string_view base;
  double multiplier = 1;
  bool accepts_prefix = false;
};

constexpr auto kUnits = std::to_array<UnitDefinition>({
    {"s sec second", "s", 1, true},
    {"msec", "s", 1e-3},  // MSEC is not megaseconds.
    {"min minute", "s", 60},
    {"h hr hour", "s", 3600},
    {"d day", "s", 86400},
    {"wk week", "s", 604800},
    {"month", "month"},
    {"yr year", "month", 12},
    {"m meter metre", "m", 1, true},
    {"in inch inches", "in"},
    {"ft foot feet", "in", 12},
    {"g gram", "g", 1, true},
    {"oz ounce", "oz"},
    {"lb pound", "oz", 16},
    {"L l liter litre", "L", 1, true},
    {"J joule", "J", 1, true},
    {"Wh", "J", 3600, true},
    {"W watt", "W", 1, true},
    {"V volt", "V", 1, true},
    {"Ω Ω ohm", "ohm", 1, true},
    {"Pa", "Pa", 1, true},
    {"bar", "Pa", 1e5, true},
    {"bit", "bit", 1, true},
    {"B byte", "bit", 8, true},
    {"cent", "cent"},
    {"dollar", "cent", 100},
    {"% percent", "%"},
    {"‰", "%", 0.1},
    {"° deg degree", "°"},
    {"A K N C F H T Hz Wb Gy Sv Bq eV mol rad bps", "", 1, true},
    {"°C °F dB dBm mph rpm", ""},
});

struct UnitPrefix {
  std::string_view symbols;
  std::string_view word;
  int exponent = 0;
  double multiplier = 1;
};

constexpr auto kPrefixes = std::to_array<UnitPrefix>({
    {"", "atto", -18},
    {"f", "femto", -15},
    {"p", "pico", -12},
    {"n", "nano", -9},
    {"u µ μ", "micro", -6},
    {"m", "milli", -3},
    {"c", "centi", -2},
    {"h", "hecto", 2},
    {"k K", "kilo", 3},
    {"M", "mega", 6},
    {"G", "giga", 9},
    {"T", "tera", 12},
    {"P", "peta", 15},
    {"Ki", "kibi", 0, 0x1p10},
    {"Mi", "mebi", 0, 0x1p20},
    {"Gi", "gibi", 0, 0x1p30},
    {"Ti", "tebi", 0, 0x1p40},
});

constexpr std::string_view kCurrencies =
    "$ € £ ¥ ￥ ₹ ₩ ₽ ₺ ₪ R$ US$ A$ C$ USD EUR GBP JPY CNY CHF CAD AUD INR SEK NOK "
    "DKK "
    "kr";
constexpr std::string_view kUnitOperators = "/*";

// Case distinguishes symbols (mHz, MHz), but not words (Minutes, minute).
std::string normalize_spelling(std::string_view word) {
  if (word.size() <= 2) return std::string(word);
  std::string lower = to_lower(word);
  if (lower.ends_with('s')) lower.pop_back();
  return lower;
}

std::optional<UnitScale> find_unit(std::string_view word, bool has_prefix) {
  for (const std::string& spelling : {std::string(word), normalize_spelling(word)}) {
    for (const UnitDefinition& unit : kUnits) {
      if ((has_prefix && !unit.accepts_prefix) || !is_among(spelling, unit.spellings)) continue;
      return UnitScale{unit.base.empty() ? spelling : std::string(unit.base), unit.multiplier};
    }
  }
  return std::nullopt;
}

struct UnitParse {
  bool is_known = false;
  /// One scale for a known unit; otherwise one for each way to split off a prefix.
  std::vector<UnitScale> scales;
};

UnitParse parse_unit(std::string_view word) {
  if (std::optional<UnitScale> scale = find_unit(word, false)) return {true, {*scale}};
  UnitParse parse{.scales = {{normalize_spelling(word)}}};
  const std::string lower = to_lower(word);
  for (const UnitPrefix& prefix : kPrefixes) {
    const bool is_word = lower.starts_with(prefix.word);
    const std::size_t length = is_word ? prefix.word.size() : match_prefix(word, prefix.symbols);
    if (length == 0 || length == word.size()) continue;
    const std::string_view stem = word.substr(length);
    const std::optional<UnitScale> known = find_unit(stem, true);
    UnitScale scale = known.value_or(UnitScale{normalize_spelling(stem)});
    scale.multiplier *= prefix.multiplier;
    scale.exponent = prefix.exponent;
    if (known || (is_word && stem.size() > 1)) return {true, {scale}};
    // In upper-case output, MS is not 10⁶ S.
    if (stem.size() > 1 || prefix.exponent < 0) parse.scales.push_back(scale);
  }
  return parse;
}

struct UnitFactor {
  std::string_view name;
  int power = 1;
};

// "kg/m^3" is kg¹ and m⁻³.
std::vector<UnitFactor> split_factors(std::string_view unit) {
  std::vector<UnitFactor> factors;
  for (int sign = 1; !unit.empty();) {
    const std::size_t end = std::min(unit.find_first_of(kUnitOperators), unit.size());
    const std::string_view factor = unit.substr(0, end);
    const std::size_t name_end = std::min(
        {factor.find_first_of("^-0123456789", 1), factor.find("²"), factor.find("³"), end});
    const std::string_view power = factor.substr(name_end + (factor.find('^') == name_end ? 1 : 0));
    const double exponent = power == "²" ? 2 : power == "³" ? 3 : parse_number(power).value_or(0);
    const bool has_power = exponent != 0 && std::abs(exponent) <= 4;
    factors.push_back({has_power ? factor.substr(0, name_end) : factor,
                       sign * (has_power ? static_cast<int>(exponent) : 1)});
    if (unit.substr(end).starts_with('/')) sign = -1;
    unit.remove_prefix(std::min(end + 1, unit.size()));
  }
  return factors;
}

std::optional<double> convert_factor(double value, const UnitFactor& from, const UnitFactor& to) {
  if (from.power != to.power) return std::nullopt;
  const UnitParse targets = parse_unit(to.name);
  for (const UnitScale& source : parse_unit(from.name).scales) {
    const auto target = std::ranges::find(targets.scales, source.base, &UnitScale::base);
    if (target == targets.scales.end()) continue;
    value = scale_by_power_of_ten(value, from.power * (source.exponent - target->exponent));
    if (source.multiplier == target->multiplier) return value;
    const double numerator = from.power > 0 ? source.multiplier : target->multiplier;
    const double denominator = from.power > 0 ? target->multiplier : source.multiplier;
    const int power = std::abs(from.power);
    return value * std::pow(numerator, power) / std::pow(denominator, power);
  }
  return std::nullopt;
}

}  // namespace

bool is_unit(std::string_view word) {
  return std::ranges::any_of(split_factors(word), [](const UnitFactor& factor) {
    return parse_unit(factor.name).is_known;
  });
}

bool is_currency(std::string_view word) { return is_among(word, kCurrencies); }

std::size_t match_currency(std::string_view text) { return match_prefix(text, kCurrencies); }

std::optional<double> convert_unit(double value, std::string_view from, std::string_view to) {
  if (from == to) return value;
  if (from.empty() || to.empty()) {
    // Currency symbols are often omitted; 0.05 beside 5%, or 980 beside 1.2 k, is an error.
    return value == 0 || is_currency(from) || is_currency(to) ? std::optional(value) : std::nullopt;
  }
  const std::vector<UnitFactor> sources = split_factors(from);
  const std::vector<UnitFactor> targets = split_factors(to);
  if (sources.size() != targets.size()) return std::nullopt;
  std::optional<double> converted = value;
  for (std::size_t i = 0; converted && i < sources.size(); ++i) {
    converted = convert_factor(*converted, sources[i], targets[i]);
  }
  return converted;
}

double scale_by_power_of_ten(double value, int exponent) {
  if (exponent == 0 || !std::isfinite(value)) return value;
  const std::string text = format_number(value);
  const std::size_t mantissa_end = std::min(text.find('e'), text.size());
  if (mantissa_end < text.size()) exponent += std::stoi(text.substr(mantissa_end + 1));
  return parse_number(fmt::format("{}e{}", text.substr(0, mantissa_end), exponent)).value_or(value);
}

}  // namespace sonde
