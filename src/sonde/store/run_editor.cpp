#include "sonde/store/run_editor.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/store/run_table.h"

namespace sonde {
namespace {

ValuesByRun read_values_by_run(Statement rows) {
  ValuesByRun values;
  while (rows.step()) values.emplace_hint(values.end(), rows.integer(0), rows.real(1));
  return values;
}

/// As RunTable stores a factor's value, or as text if the factor cannot take it.
SqlValue encode_factor_text(const Factor& factor, const std::string& text) {
  const std::optional<double> number = parse_number(text);
  if (!number || std::ranges::count(factor.levels, text) > 0) return text;
  return encode_factor_number(factor, *number);
}

}  // namespace

void RunEditor::set_discarded(std::int64_t run, bool is_discarded) {
  connection_.run(
      "UPDATE run_data SET discarded = (SELECT next_batch FROM study WHERE ?) WHERE run = ?",
      is_discarded, run);
}

void RunEditor::retry(const Run& failed) {
  connection_.run(
      "INSERT INTO earlier_failure SELECT run, 1 + (SELECT count(*) FROM earlier_failure WHERE "
      "run = ?1), seconds, ?2, ?3, version FROM run_data WHERE run = ?1",
      failed.id, failed.result.cause, null_if_empty(failed.result.detail));
  // A run that failed by an output's range has values.
  std::string columns = "seconds = NULL, cause = NULL, detail = NULL";
  for (Statement ids = connection_.query("SELECT id FROM variable WHERE role = 'output'");
       ids.step();) {
    columns += fmt::format(", {} = NULL", format_value_column(ids.integer(0)));
  }
  connection_.run("UPDATE run_data SET status = 'pending', " + columns + " WHERE run = ?",
                  failed.id);
}

void RunEditor::rename(Role role, const std::string& from, const std::string& to) {
  connection_.run("UPDATE variable SET name = name || ' (' || id || ')' WHERE id = ?",
                  find_variable_id(connection_, role, to));
  connection_.run("UPDATE variable SET name = ? WHERE id = ?", to,
                  find_variable_id(connection_, role, from));
}

void RunEditor::rename_level(const std::string& factor, const std::string& from,
                             const std::string& to) {
  connection_.run(fmt::format("UPDATE run_data SET {0} = ? WHERE CAST({0} AS TEXT) = ?",
                              find_value_column(connection_, Role::factor, factor)),
                  to, from);
}

void RunEditor::rename_fidelity(const std::string& from, const std::string& to) {
  connection_.run("UPDATE run_data SET fidelity = ? WHERE fidelity IS ?", null_if_empty(to),
                  null_if_empty(from));
}

bool RunEditor::has_values(Role role, const std::string& name) {
  return connection_.query_integer(fmt::format("SELECT 1 FROM run_data WHERE {} NOTNULL LIMIT 1",
                                               find_value_column(connection_, role, name))) != 0;
}

ValuesByRun RunEditor::read_output_values(const std::string& output) {
  return read_values_by_run(
      connection_.query(fmt::format("SELECT run, {0} FROM run_data WHERE {0} NOTNULL",
                                    find_value_column(connection_, Role::output, output))));
}

ValuesByRun RunEditor::read_denominators(const std::string& output) {
  const std::int64_t id = find_variable_id(connection_, Role::output, output);
  return read_values_by_run(connection_.query(fmt::format(
      "SELECT run, coalesce((SELECT weight FROM measurement WHERE run = run_data.run AND "
      "variable = {}), 1) FROM run_data WHERE {} NOTNULL",
      id, format_value_column(id))));
}

ValuesByRun RunEditor::read_named_values(const std::string& name) {
  return read_values_by_run(
      connection_.query("SELECT run, value FROM named_values WHERE name = ?", name));
}

void RunEditor::record_previous_parameter(const std::string& name, const std::string& fidelity,
                                          const std::string& value) {
  connection_.run(
      "INSERT OR IGNORE INTO earlier_parameter SELECT run, ?, ? FROM run_data "
      "WHERE status <> 'pending' AND fidelity IS ?",
      name, value, null_if_empty(fidelity));
}

std::int64_t RunEditor::backfill_output(const std::string& output,
                                        const std::map<std::int64_t, Measurement>& measurements) {
  const std::int64_t id = add_variable(connection_, Role::output, output);
  const std::string update_sql =
      fmt::format("UPDATE run_data SET {0} = ? WHERE run = ? AND status = 'ok' AND {0} ISNULL",
                  format_value_column(id));
  std::int64_t filled_count = 0;
  for (const auto& [run, measurement] : measurements) {
    if (connection_.run(update_sql, measurement.value, run) == 0) continue;
    insert_measurement(connection_, run, id, measurement);
    ++filled_count;
  }
  return filled_count;
}

std::int64_t RunEditor::backfill_from_parameter(const Factor& factor, const std::string& fidelity,
                                                const std::string& value) {
  const std::string update_sql = fmt::format(
      "UPDATE run_data SET {0} = ? WHERE {0} ISNULL AND fidelity IS ? AND ? = coalesce((SELECT "
      "value FROM earlier_parameter WHERE run = run_data.run AND name = ?), ?)",
      ensure_column(factor));
  Statement values = connection_.query(
      "SELECT ? UNION SELECT value FROM earlier_parameter WHERE name = ?", value, factor.name);
  std::int64_t filled_count = 0;
  while (values.step()) {
    const std::string candidate(values.text(0));
    filled_count += connection_.run(update_sql, encode_factor_text(factor, candidate),
                                    null_if_empty(fidelity), candidate, factor.name, value);
  }
  return filled_count;
}

std::int64_t RunEditor::backfill_from_named_values(const Factor& factor) {
  const std::string update_sql = fmt::format(
      "UPDATE run_data SET {0} = ? WHERE run = ? AND {0} ISNULL", ensure_column(factor));
  std::int64_t filled_count = 0;
  for (const auto& [run, value] : read_named_values(factor.name)) {
    filled_count += connection_.run(update_sql, encode_factor_number(factor, value), run);
  }
  return filled_count;
}

std::int64_t RunEditor::backfill_constant(const Factor& factor, const std::string& value) {
  const std::string column = ensure_column(factor);
  connection_.run(
      "INSERT OR IGNORE INTO assumed_value SELECT run, ? FROM run_data WHERE " + column + " ISNULL",
      find_variable_id(connection_, Role::factor, factor.name));
  return connection_.run(fmt::format("UPDATE run_data SET {0} = ? WHERE {0} ISNULL", column),
                         encode_factor_text(factor, value));
}

std::int64_t RunEditor::correct_backfilled_constant(const Factor& factor,
                                                    const std::string& value) {
  const std::string update_sql = fmt::format(
      "UPDATE run_data SET {0} = ?1 WHERE {0} IS NOT ?1 AND run IN (SELECT run FROM assumed_value "
      "WHERE variable = ?2)",
      ensure_column(factor));
  return connection_.run(update_sql, encode_factor_text(factor, value),
                         find_variable_id(connection_, Role::factor, factor.name));
}

std::string RunEditor::ensure_column(const Factor& factor) {
  return format_value_column(add_variable(connection_, Role::factor, factor.name));
}

}  // namespace sonde
