#include "sonde/store/unit_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "sonde/base/text.h"
#include "sonde/table/units.h"

namespace sonde {
namespace {

constexpr std::int64_t kNoDefiningRun = std::numeric_limits<std::int64_t>::max();

auto& get_number(auto& result, const auto& field) {
  auto& measurement = result.outputs[field.output];
  return field.is_denominator ? measurement.weight : measurement.value;
}

std::string describe_unit(const std::string& unit) {
  return unit.empty() ? "no unit" : fmt::format("the unit '{}'", make_printable(unit));
}

}  // namespace

UnitTable::UnitTable(Connection& connection, RunTable& runs)
    : connection_(connection), runs_(runs) {
  const RunLayout& layout = runs.layout();
  for (std::size_t k = 0; k < layout.outputs.size(); ++k) {
    fields_.push_back({layout.outputs[k], k, runs.output_ids()[k]});
    if (k < layout.denominators.size() && !layout.denominators[k].empty()) {
      fields_.push_back({layout.denominators[k], k, runs.output_ids()[k], true});
    }
  }
  for (Field& field : fields_) {
    Statement row = connection.query(
        "SELECT unit, run FROM output_unit WHERE variable = ? AND is_denominator = ?",
        field.variable, field.is_denominator);
    if (!row.step()) continue;
    field.unit = row.text(0);
    field.defining_run = row.integer(1);
  }
}

void UnitTable::release_unused_units() {
  for (Field& field : fields_) {
    if (!field.unit) continue;
    const std::int64_t is_used = connection_.query_integer(fmt::format(
        "SELECT 1 FROM run_data WHERE {} NOTNULL AND cause ISNULL AND discarded ISNULL LIMIT 1",
        format_value_column(field.variable)));
    if (is_used == 0) define_unit(field, *field.unit, kNoDefiningRun);
  }
}

std::vector<Run> UnitTable::save_result(const Run& run) {
  bool has_new_unit = false;
  for (Field& field : fields_) {
    const std::optional<std::string> unit = get_printed_unit(field, run.result);
    if (!unit) continue;
    // A retry does not change the unit: the study file's bounds and targets may rely on it by then.
    const auto is_retry = [&] {
      return field.defining_run != kNoDefiningRun &&
             connection_.query("SELECT 1 FROM earlier_failure WHERE run = ?", run.id).step();
    };
    if (!field.unit || (run.id < field.defining_run && !is_retry())) {
      const bool is_new = field.unit && field.unit != unit;
      if (is_new && field.unit->empty()) {
        // Bare values have no rows while their output has no unit.
        const std::string column = format_value_column(field.variable);
        connection_.run(
            fmt::format(
                "INSERT OR IGNORE INTO printed_value SELECT run, ?1, ?2, '', {0}, variance FROM "
                "run_data LEFT JOIN (SELECT * FROM measurement WHERE variable = ?1) USING (run) "
                "WHERE {1} NOTNULL AND run > ?3",
                field.is_denominator ? "coalesce(weight, 1)" : column, column),
            field.variable, field.is_denominator, run.id);
      }
      has_new_unit = has_new_unit || is_new;
      define_unit(field, *unit, run.id);
    }
    if (unit->empty() && field.unit == unit) continue;
    connection_.run("INSERT OR REPLACE INTO printed_value VALUES (?, ?, ?, ?, ?, ?)", run.id,
                    field.variable, field.is_denominator, *unit, get_number(run.result, field),
                    run.result.outputs[field.output].variance);
  }
  std::vector<Run> changed = has_new_unit ? reconvert_stored_runs() : std::vector<Run>();
  Run& converted = changed.emplace_back(run);
  converted.result = convert(run.result);
  runs_.update_result(converted);
  return changed;
}

RunResult UnitTable::convert(RunResult result) const {
  for (const Field& field : fields_) {
    const std::optional<std::string> unit = get_printed_unit(field, result);
    if (!unit || !field.unit || unit == field.unit) continue;
    double& number = get_number(result, field);
    const std::optional<double> converted = convert_unit(number, *unit, *field.unit);
    if (!converted || !std::isfinite(*converted)) {
      result.cause =
          fmt::format("{} has {}, which cannot be converted to {}", make_printable(field.name),
                      describe_unit(*unit), describe_unit(*field.unit));
      result.detail =
          fmt::format("it gave {} {}; an output keeps the unit of its lowest-numbered run",
                      format_number(number), make_printable(*unit));
      continue;
    }
    number = *converted;
    if (field.is_denominator) continue;
    result.outputs[field.output].variance *=
        square(convert_unit(1, *unit, *field.unit).value_or(1));
  }
  result.notes.clear();
  return result;
}

std::vector<ReadingNote> UnitTable::get_units() const {
  std::vector<ReadingNote> units;
  for (const Field& field : fields_) {
    if (field.unit) units.push_back({.output = field.name, .unit = *field.unit});
  }
  return units;
}

void UnitTable::adopt_units(const std::vector<ReadingNote>& units) {
  for (Field& field : fields_) {
    const auto note = std::ranges::find(units, field.name, &ReadingNote::output);
    if (!field.unit && note != units.end()) define_unit(field, note->unit, 0);
  }
}

std::optional<std::string> UnitTable::get_printed_unit(const Field& field,
                                                       const RunResult& result) const {
  if (result.status != RunStatus::ok || std::isnan(get_number(result, field))) return std::nullopt;
  const auto note = std::ranges::find(result.notes, field.name, &ReadingNote::output);
  if (note != result.notes.end() && !note->unit.empty()) return note->unit;
  const std::vector<OutputDomain>& domains = runs_.layout().domains;
  const Measurement& measurement = result.outputs[field.output];
  const bool is_failure_code =
      !domains.empty() && !domains[field.output].contains(measurement.value / measurement.weight);
  if (get_number(result, field) == 0 || is_failure_code) return std::nullopt;
  return "";
}

void UnitTable::define_unit(Field& field, const std::string& unit, std::int64_t run) {
  connection_.run("INSERT OR REPLACE INTO output_unit VALUES (?, ?, ?, ?)", field.variable,
                  field.is_denominator, unit, run);
  field.unit = unit;
  field.defining_run = run;
}

std::vector<Run> UnitTable::reconvert_stored_runs() {
  StudyState stored = runs_.read();
  for (DiscardedRun& discarded : stored.discarded) stored.runs.push_back(std::move(discarded.run));
  std::vector<Run> changed;
  for (Run& run : stored.runs) {
    if (run.result.status != RunStatus::ok) continue;
    bool was_printed = false;
    for (const Field& field : fields_) {
      Statement row = connection_.query(
          "SELECT unit, value, variance FROM printed_value "
          "WHERE run = ? AND variable = ? AND is_denominator = ?",
          run.id, field.variable, field.is_denominator);
      const bool has_row = row.step();
      run.result.notes.push_back(
          {.output = field.name,
           .unit = has_row ? std::string(row.text(0)) : field.unit.value_or("")});
      if (!has_row) continue;
      was_printed = true;
      get_number(run.result, field) = row.real(1);
      if (!field.is_denominator) run.result.outputs[field.output].variance = row.real(2);
    }
    if (!was_printed) continue;
    run.result.cause = run.result.detail = "";
    run.result = convert(std::move(run.result));
    connection_.run(
        "DELETE FROM measurement WHERE run = ? AND variable IN (SELECT variable "
        "FROM printed_value WHERE run = measurement.run)",
        run.id);
    runs_.update_result(run);
    changed.push_back(std::move(run));
  }
  // They are in the previous unit.
  connection_.execute("DELETE FROM forecast");
  return changed;
}

}  // namespace sonde
