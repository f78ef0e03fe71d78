#include "sonde/api/rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/sim/text/parsed_value.h"
#include "sonde/table/csv_writer.h"

namespace sonde::api {

// Going through text gives rows exactly the inference and the checks that files get.
RowsAsTable make_table(const std::vector<Row>& rows) {
  if (rows.empty()) throw InputError("there are no rows; give one for each run or point");
  std::map<std::string, bool> has_levels;
  for (const Row& row : rows) {
    for (const auto& cell : row) has_levels[cell.first] |= !cell.second.is_number();
  }
  RowsAsTable table;
  std::ostringstream text;
  CsvWriter csv(text);
  for (const auto& column : has_levels) {
    csv.text(column.first);
    if (column.second) table.qualitative_columns.push_back(column.first);
  }
  csv.end_row();
  for (const Row& row : rows) {
    for (const auto& column : has_levels) {
      const auto cell = row.find(column.first);
      csv.text(cell == row.end() ? "" : cell->second.text());
    }
    csv.end_row();
  }
  table.csv = std::move(text).str();
  return table;
}

ImportedStudy infer_study_from_rows(const std::vector<Row>& rows, InferenceOptions options) {
  if (rows.empty()) throw InputError("there are no runs to fit; give a row for each");
  RowsAsTable table = make_table(rows);
  options.qualitative = std::move(table.qualitative_columns);
  return import_study(
      commands::make_in_memory_table("the runs (line 2 is the first)", std::move(table.csv)),
      options);
}

Point parse_point(const Space& space, const Row& row) {
  Point point;
  for (const Factor& factor : space.factors) {
    const auto cell = row.find(factor.name);
    if (cell == row.end() && factor.is_uncertain()) {
      point.push_back(kNaN);
      continue;
    }
    if (cell == row.end()) {
      throw InputError(
          fmt::format("the point has no value for the factor '{}'; add one", factor.name));
    }
    if (factor.is_qualitative()) {
      const auto level = std::find(factor.levels.begin(), factor.levels.end(), cell->second.text());
      if (level == factor.levels.end()) {
        throw InputError(fmt::format("{} has no level '{}'; it has: {}", factor.name,
                                     make_printable(cell->second.text()),
                                     make_printable(join(factor.levels))));
      }
      point.push_back(static_cast<double>(level - factor.levels.begin()));
      continue;
    }
    const double value = cell->second.number();
    if (!std::isfinite(value) || (factor.log_scale && value <= 0)) {
      throw InputError(fmt::format("{} cannot be {}; give a finite number, above 0 on a log scale",
                                   factor.name, format_number(value)));
    }
    point.push_back(value);
  }
  return point;
}

RunResult parse_result(const StudyConfig& config, const Row& row) {
  sim::ParsedValues readings;
  for (const auto& cell : row) readings[cell.first] = sim::ParsedValue::parse(cell.second.text());
  return sim::make_run_result_by_name(config.outputs, std::move(readings),
                                      "the simulator function did not return it");
}

Row make_setting_row(const StudyConfig& config, const Run& run) {
  Row row;
  for (std::size_t j = 0; j < config.space.size(); ++j) {
    const Factor& factor = config.space.factors[j];
    row[factor.name] =
        factor.is_qualitative() ? Value(factor.format(run.point[j])) : Value(run.point[j]);
  }
  if (config.has_fidelities()) row["fidelity"] = config.fidelities[run.fidelity].name;
  return row;
}

Row make_input_row(const StudyConfig& config, const Run& run) {
  Row row = make_setting_row(config, run);
  for (const Parameter& parameter : config.fidelities[run.fidelity].simulator.parameters) {
    row[parameter.name] = parameter.kind == ValueKind::number
                              ? Value(parse_number(parameter.text).value_or(kNaN))
                              : Value(parameter.text);
  }
  return row;
}

}  // namespace sonde::api
