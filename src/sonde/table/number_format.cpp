// How the numbers of each column are written: their decimal mark and their unit. A cell such as
// 1,250 or 1.250 has two interpretations. Its column decides, or else the table: a point is decimal
// if no column has decimal commas; a comma is decimal if no column has decimal points and another
// has decimal commas or the delimiter is a semicolon, and groups digits in $ or £, or where the
// delimiter is a comma and other columns have decimal points.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/table/cell.h"
#include "sonde/table/quantity.h"
#include "sonde/table/table.h"
#include "sonde/table/units.h"

namespace sonde {
namespace {

std::string_view get_mark_name(char mark) { return mark == ',' ? "comma" : "point"; }

// Both values are nullopt for text.
Quantity parse_cell_quantity(std::string_view cell) {
  if (std::optional<Quantity> quantity = parse_quantity(cell)) return std::move(*quantity);
  return {.point_value = read_decimal(cell, '.'), .comma_value = read_decimal(cell, ',')};
}

struct DecimalMarkStatistics {
  /// The decimal mark of the first unambiguous cell.
  char mark = 0;
  bool all_numbers = true;
  /// The separator of the first ambiguous cell, such as 1.234 or 1,234.
  char ambiguous_mark = 0;
  Quantity example;
  /// A format that pads 1.25 to 1.250 would not write 980 without decimals.
  bool has_trailing_zero = false;
  bool has_integer = false;
};

DecimalMarkStatistics collect_mark_statistics(const Table& table, std::size_t column) {
  DecimalMarkStatistics statistics;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (statistics.mark && (!statistics.all_numbers || read_decimal(cell, statistics.mark)))
      continue;
    Quantity quantity = parse_cell_quantity(cell);
    const bool point = quantity.point_value.has_value();
    const bool comma = quantity.comma_value.has_value();
    if (point != comma && !statistics.mark) statistics.mark = point ? '.' : ',';
    if (!point && !comma && !is_missing(cell) && !is_summary_label(cell)) {
      statistics.all_numbers = false;
    }
    if (!point || !comma) continue;
    const std::size_t mark_offset = quantity.digits.find_first_of(".,");
    if (mark_offset == std::string::npos) {
      statistics.has_integer = true;
      continue;
    }
    statistics.has_trailing_zero |= quantity.digits.ends_with('0');
    if (statistics.ambiguous_mark == ',' ||
        statistics.ambiguous_mark == quantity.digits[mark_offset])
      continue;
    statistics.ambiguous_mark = quantity.digits[mark_offset];
    statistics.example = std::move(quantity);
  }
  return statistics;
}

}  // namespace

void Table::infer_decimal_marks(char explicit_mark, char delimiter) {
  has_explicit_decimal_mark_ = explicit_mark != 0;
  formats_.assign(columns_.size(), {.mark = explicit_mark ? explicit_mark : '.'});
  if (explicit_mark) return;

  std::vector<DecimalMarkStatistics> columns;
  bool has_decimal_points = false;
  bool has_decimal_commas = false;
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    const DecimalMarkStatistics& statistics =
        columns.emplace_back(collect_mark_statistics(*this, column));
    has_decimal_points |= statistics.all_numbers && statistics.mark == '.';
    has_decimal_commas |= statistics.all_numbers && statistics.mark == ',';
  }
  // Spreadsheets save with semicolons exactly where the comma is the decimal mark.
  const bool defaults_to_comma = !has_decimal_points && (has_decimal_commas || delimiter == ';');
  bool uses_decimal_comma = false;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    const DecimalMarkStatistics& statistics = columns[column];
    char& mark = formats_[column].mark;
    bool is_assumed = false;
    if (statistics.mark) {
      mark = statistics.mark;
    } else if (statistics.ambiguous_mark == ',') {
      const bool groups_by_comma =
          !has_decimal_commas &&
          ((has_decimal_points && delimiter == ',') || is_among(statistics.example.unit, "$ £"));
      mark = groups_by_comma ? '.' : defaults_to_comma ? ',' : '\0';
      is_assumed = groups_by_comma;
    } else if (statistics.ambiguous_mark == '.') {
      if (has_decimal_commas) mark = '\0';
      is_assumed =
          !has_decimal_commas && ((!has_decimal_points && delimiter != ',') ||
                                  (statistics.has_trailing_zero && statistics.has_integer));
    }
    if (is_assumed) {
      const Quantity& example = statistics.example;
      formats_[column].assumption =
          fmt::format("'{}' was read as {}; with --decimal comma it is {}.",
                      make_printable(example.digits), std::abs(example.point_value.value_or(kNaN)),
                      std::abs(example.comma_value.value_or(kNaN)));
    }
    uses_decimal_comma |= statistics.all_numbers && mark == ',';
  }
  if (uses_decimal_comma)
    add_note("numbers were read with a decimal comma; --decimal overrides this.");
}

void Table::infer_units() {
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    NumberFormat& format = formats_[column];
    std::map<std::string, std::size_t> counts;
    std::size_t unitless_count = 0;
    for (std::size_t row = 0; row < row_count(); ++row) {
      const std::string_view text = cell(row, column);
      // Zero is the same in any unit.
      if (const auto value = read_decimal(text, format.mark ? format.mark : '.')) {
        unitless_count += *value != 0 && std::isfinite(*value);
      } else if (const std::optional<Quantity> quantity = parse_quantity(text);
                 quantity && !quantity->unit.empty()) {
        ++counts[quantity->unit];
      } else if (parse_duration(text)) {
        format.has_durations = true;
      } else if (parse_boolean(text)) {
        format.has_booleans = true;
      }
    }
    if (counts.empty()) continue;
    const auto modal_unit = std::ranges::max_element(
        counts, [](const auto& a, const auto& b) { return a.second < b.second; });
    if (modal_unit->second >= unitless_count || is_currency(modal_unit->first))
      format.unit = modal_unit->first;
    if (unitless_count > 0) counts[""] = unitless_count;
    for (const auto& [unit, count] : counts) {
      const std::optional<double> ratio = convert_unit(1, unit, format.unit);
      format.has_incompatible_units |= !ratio;
      format.has_converted_units |= ratio && *ratio != 1;
    }
  }
}

std::vector<std::string> Table::describe_assumptions(std::size_t column) const {
  const NumberFormat& format = formats_[column];
  std::vector<std::string> messages;
  const auto add = [&](const std::string& message) {
    messages.push_back(fmt::format("in {}, {}", make_printable(columns_[column]), message));
  };
  if (!format.assumption.empty()) add(format.assumption);
  if (format.has_booleans) add("true was read as 1, and false as 0.");
  if (format.has_durations) add("times such as 0:01:30 were read as seconds.");
  if (format.unit == "%") {
    add("percentages were read as they stand, so 50% is 50.");
  } else if (!format.unit.empty()) {
    add(fmt::format("numbers were read in {}{}.", make_printable(format.unit),
                    format.has_converted_units ? ", and other units were converted to that" : ""));
  }
  return messages;
}

bool Table::is_number(std::size_t row, std::size_t column) const {
  return !std::isnan(read_number_or_nan(row, column)) || cell(row, column) == kUncalculatedCell;
}

double Table::read_number_or_nan(std::size_t row, std::size_t column) const {
  const NumberFormat& format = formats_[column];
  const auto read = [&](std::string_view text) {
    const std::optional<double> value = read_decimal(text, format.mark == ',' ? ',' : '.');
    return value ? value : read_decimal(text, format.mark == ',' ? '.' : ',');
  };
  if (const std::optional<double> value = read(cell(row, column))) return *value;
  if (format.unit.empty() || format.has_incompatible_units) return kNaN;
  const std::optional<Quantity> quantity = parse_quantity(cell(row, column));
  if (!quantity) return kNaN;
  const double value =
      quantity->get_value(format.mark)
          .value_or(quantity->get_value(format.mark == ',' ? '.' : ',').value_or(kNaN));
  return convert_unit(value, quantity->unit, format.unit).value_or(kNaN);
}

std::optional<double> Table::read_number(std::size_t row, std::size_t column) const {
  const std::string_view text = cell(row, column);
  const NumberFormat& format = formats_[column];
  if (format.mark && format.unit.empty()) {
    if (const std::optional<double> value = read_decimal(text, format.mark)) return value;
  }
  if (is_missing(text)) return kNaN;
  if (const std::optional<bool> boolean = parse_boolean(text)) return *boolean ? 1 : 0;
  if (text == kUncalculatedCell) {
    fail(row, column,
         "this formula was saved without its value; open the workbook in a spreadsheet program, "
         "and save it again");
  }
  const std::optional<double> seconds = parse_duration(text);
  const Quantity quantity = parse_cell_quantity(text);
  const std::optional<double> value = seconds ? seconds : read_with_decimal_mark(row, column, text);
  if (!value || *value == 0 || !std::isfinite(*value)) return value;
  if (seconds && format.unit.empty()) return value;
  const std::optional<double> converted =
      convert_unit(*value, seconds ? "s" : quantity.unit, format.unit);
  if (!converted) {
    fail(row, column,
         fmt::format(
             "'{}' is not a number like the others of its column, which {}; use one unit "
             "throughout",
             make_printable(text),
             format.unit.empty() ? "have no unit" : "are in " + make_printable(format.unit)));
  }
  return converted;
}

std::optional<double> Table::read_with_decimal_mark(std::size_t row, std::size_t column,
                                                    std::string_view text) const {
  const char mark = formats_[column].mark;
  const Quantity quantity = parse_cell_quantity(text);
  const std::optional<double> value = quantity.get_value(mark);
  if (value && mark) return value;
  const char other_mark = mark == ',' ? '.' : ',';
  const std::optional<double> other = quantity.get_value(other_mark);
  if (!other) return value;
  if (mark) {
    fail(
        row, column,
        fmt::format(
            "'{}' has a decimal {}, but {} a decimal {}; use one mark throughout{}",
            make_printable(text), get_mark_name(other_mark),
            has_explicit_decimal_mark_ ? "--decimal asks for" : "other cells of the column have",
            get_mark_name(mark), has_explicit_decimal_mark_ ? "" : ", and name it with --decimal"));
  }
  if (value && *value != *other) {
    fail(
        row, column,
        fmt::format("'{}' is ambiguous: it is {} with --decimal point and {} with --decimal comma; "
                    "give one of them",
                    make_printable(text), format_number(*value), format_number(*other)));
  }
  return other;
}

}  // namespace sonde
