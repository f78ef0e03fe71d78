#include "sonde/sim/text/columns.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/base/text.h"
#include "sonde/sim/text/tokens.h"
#include "sonde/table/quantity.h"

namespace sonde::sim {
namespace {

ParsedValue read_column(const Table& table, std::size_t column, bool is_last_only) {
  const std::string& name = table.columns()[column];
  const std::string header_unit(split_qualifier(name).unit);
  ParsedValue parsed{.source = {.text = fmt::format("column '{}'", name)}};
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (!table.is_number(row, 0) && table.is_number(0, 0))
      table.fail(row, 0, "this row is not numeric");
    if (cell.empty()) continue;
    const std::optional<Quantity> quantity =
        parse_float(cell) ? std::nullopt : parse_quantity(cell);
    const std::optional<double> number =
        quantity && !quantity->unit.empty()
            ? (quantity->point_value ? quantity->point_value : quantity->comma_value)
            : table.read_number(row, column);
    PrintedValue value = parse_whole_value(cell);
    if (number && std::isfinite(*number) &&
        (!quantity || quantity->unit.empty() || quantity->ambiguity != Ambiguity::decimal_mark)) {
      value = {.type = ValueType::number,
               .number = *number,
               .text = cell,
               .unit = quantity ? quantity->unit : ""};
    }
    if (value.unit.empty()) value.unit = header_unit;
    if (value.type != ValueType::number || !std::isfinite(value.number))
      value.type = ValueType::invalid;
    if (is_last_only) parsed = {.source = parsed.source};
    const bool was_valid = !parsed.invalid_text;
    parsed.add_value(value);
    if (was_valid && parsed.invalid_text) parsed.source.line = table.line(row);
  }

  return parsed;
}

}  // namespace

ParsedValues read_columns(const TableSource& source, std::span<const Field> fields) {
  std::vector<std::string> names;
  names.reserve(fields.size());
  for (const Field& field : fields) names.push_back(field.printed_name());
  const Table table = source.read(names);
  ParsedValues parsed_values;
  for (const Field& field : fields) {
    const std::optional<std::size_t> column = table.find_column(field.printed_name());
    if (!column || (table.row_count() == 0 && field.reduce != Reduction::sum)) continue;
    parsed_values[field.name] = read_column(table, *column, field.reduce == Reduction::last);
    if (table.row_count() == 0) parsed_values[field.name].add(0);
  }
  return parsed_values;
}

void reduce_column(ParsedValue& column, Reduction reduction) {
  std::vector<double>& values = column.values;
  if (reduction == Reduction::none || column.invalid_text) return;
  if (values.empty()) {
    column.invalid_text = "";
    column.hint = "the column has no values";
    return;
  }
  column.source.text =
      fmt::format("the {} of {}, which has {}", get_enum_name(kReductionNames, reduction),
                  column.source.text, pluralize(std::ssize(values), "value"));
  const long double sum = std::accumulate(values.begin(), values.end(), 0.0L);
  // A NaN reaches every reduction but `last`, and fails the run.
  auto value = static_cast<double>(reduction == Reduction::mean ? sum / values.size() : sum);
  if (reduction == Reduction::last) value = values.back();
  if (reduction == Reduction::min && !std::isnan(sum)) value = std::ranges::min(values);
  if (reduction == Reduction::max && !std::isnan(sum)) value = std::ranges::max(values);
  values = {value};
}

}  // namespace sonde::sim
