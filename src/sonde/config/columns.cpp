#include "sonde/config/columns.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

constexpr std::size_t kNoColumn = -1;

}  // namespace

bool is_reserved_column(std::string_view name) {
  return std::find(kReservedColumns.begin(), kReservedColumns.end(), to_lower(name)) !=
         kReservedColumns.end();
}

bool differ_by_rounding(double a, double b) {
  return std::abs(a - b) <= 2 * std::numeric_limits<double>::epsilon() * std::abs(a);
}

NameIndex::NameIndex(std::span<const std::string> names, std::string noun)
    : names_(names.begin(), names.end()), noun_(std::move(noun)) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    exact_.emplace(names[i], i);
    folded_.emplace(fold_name(names[i]), i);
    const std::optional<double> value = parse_number(names[i]);
    if (value && std::isfinite(*value)) numeric_.emplace(*value, i);
  }
  for (std::size_t i = 0; i < names.size(); ++i) exact_.emplace(normalize_text(names[i]), i);
}

std::size_t NameIndex::find_index(const Table& table, std::size_t row, std::size_t column) const {
  const std::string_view cell = table.cell(row, column);
  if (const auto match = exact_.find(cell); match != exact_.end()) return match->second;
  if (const auto match = exact_.find(normalize_text(cell)); match != exact_.end())
    return match->second;
  const std::string folded = fold_name(cell);
  if (folded_.count(folded) == 1) return folded_.find(folded)->second;
  if (!numeric_.empty() && table.is_number(row, column)) {
    const double value = table.read_number(row, column).value_or(HUGE_VAL);
    if (numeric_.count(value) == 1) return numeric_.find(value)->second;
  }
  table.fail(
      row, column,
      fmt::format("unknown {0} '{1}'; did you mean '{2}'? Correct it, or add it to the study "
                  "file, which has: {3}",
                  noun_, make_printable(cell), make_printable(find_nearest_word(cell, names_)),
                  make_printable(join(names_), 400)));
}

PointReader::PointReader(const Table& table, const Space& space, Constants constants)
    : table_(table), space_(space), constants_(constants) {
  for (const Factor& factor : space.factors) {
    const bool is_constant =
        factor.is_qualitative() ? factor.levels.size() == 1 : factor.lower == factor.upper;
    columns_.push_back((is_constant || factor.is_uncertain()) && constants == Constants::optional
                           ? table.find_column(factor.name).value_or(kNoColumn)
                           : table.require_column(factor.name));
    levels_.emplace_back(factor.levels, "level");
  }
}

Point PointReader::read(std::size_t row) const {
  Point point(space_.size());
  for (std::size_t j = 0; j < point.size(); ++j) {
    const Factor& factor = space_.factors[j];
    const std::size_t column = columns_[j];
    if (factor.is_uncertain() && constants_ == Constants::optional &&
        (column == kNoColumn || table_.cell(row, column).empty())) {
      point[j] = kNaN;
      continue;
    }
    if (column == kNoColumn) {
      point[j] = factor.is_qualitative() ? 0 : factor.lower;
      continue;
    }
    const std::string_view cell = table_.cell(row, column);
    if (cell.empty()) table_.fail(row, column, "the cell is empty; give the factor's value");
    if (factor.is_qualitative()) {
      point[j] = static_cast<double>(levels_[j].find_index(table_, row, column));
      continue;
    }
    const std::optional<double> value = table_.read_number(row, column);
    if (!value || !std::isfinite(*value)) {
      table_.fail(
          row, column,
          fmt::format("'{}' is not a finite number; give the factor's value, or remove the row",
                      make_printable(cell)));
    }
    if (factor.log_scale && *value <= 0) {
      table_.fail(row, column,
                  fmt::format("{} is not above 0, as a factor with `scale: log` must be",
                              make_printable(cell)));
    }
    if (table_.get_unit(column) == "%" && factor.upper <= 1 && *value > factor.upper) {
      table_.fail(
          row, column,
          fmt::format(
              "'{}' would be read as {}, but the factor's range ends at {}; if it is a fraction, "
              "save the column without percent formatting",
              make_printable(cell), format_number(*value), format_number(factor.upper)));
    }
    // An end of the range that rounding has pushed outside it is still that end, and -0 is 0.
    const double clamped = std::clamp(*value, factor.lower, factor.upper);
    point[j] = (differ_by_rounding(*value, clamped) ? clamped : *value) + 0.0;
  }
  return point;
}

bool PointReader::is_blank(std::size_t row) const {
  return std::all_of(columns_.begin(), columns_.end(), [&](std::size_t column) {
    return column == kNoColumn || table_.cell(row, column).empty();
  });
}

std::optional<std::int64_t> read_integer_cell(const Table& table, std::size_t row,
                                              std::optional<std::size_t> column,
                                              std::int64_t min_value, std::int64_t max_value) {
  if (!column) return std::nullopt;
  const std::optional<double> value = table.read_number(row, *column);
  if (value && std::isnan(*value)) return std::nullopt;
  if (!value || *value != std::trunc(*value) || *value < static_cast<double>(min_value) ||
      *value > static_cast<double>(max_value)) {
    table.fail(row, *column,
               fmt::format("'{}' is not a whole number from {} to {}; correct it, or rename the "
                           "column if it means something else",
                           make_printable(table.cell(row, *column)), min_value, max_value));
  }
  return static_cast<std::int64_t>(*value);
}

}  // namespace sonde
