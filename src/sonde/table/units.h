// The unit table, shared by table cells and simulator output.
#pragma once

#include <optional>
#include <string_view>

namespace sonde {

/// Whether `word` is a unit in the table, with any prefix (kHz, picoGy, MiB), or a compound with
/// such a factor (ms/op, veh/h).
bool is_unit(std::string_view word);

bool is_currency(std::string_view word);
/// The length of the currency symbol or code that `text` starts with, or 0.
std::size_t match_currency(std::string_view text);

/// `value`, which is in unit `from`, in unit `to`; nullopt if the units are incompatible. An empty
/// unit is compatible with a currency, and with any unit if `value` is zero. Units outside the
/// table convert if they differ by an SI prefix or a plural only (kcycles, Mcycle).
std::optional<double> convert_unit(double value, std::string_view from, std::string_view to);

/// `value` × 10^`exponent`, computed on its decimal digits: 1.1 × 10³ is exactly 1100.
double scale_by_power_of_ten(double value, int exponent);

}  // namespace sonde
