#include "sonde/store/run_schema.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

const char* get_role_name(Role role) { return role == Role::factor ? "factor" : "output"; }

/// An SQL expression for an output's weight or variance in a run_data row.
std::string make_measurement_sql(std::int64_t variable, ExtraColumn::Kind kind) {
  const bool is_weight = kind == ExtraColumn::Kind::weight;
  return fmt::format(
      "coalesce((SELECT {} FROM measurement WHERE run = run_data.run AND variable = {}), {})",
      is_weight ? "weight" : "variance", variable, is_weight ? "1" : "NULL");
}

/// An SQL expression for the failure cause of a run_data row, or NULL. It mirrors
/// OutputDomain::contains, so that the views agree with sonde while the stored result is unchanged.
std::string make_cause_sql(Connection& connection, const RunLayout& layout) {
  std::string cases;
  for (std::size_t k = 0; k < layout.domains.size(); ++k) {
    const OutputDomain& domain = layout.domains[k];
    if (!domain.is_bounded()) continue;
    const std::int64_t id = find_variable_id(connection, Role::output, layout.outputs[k]);
    const std::string value =
        format_value_column(id) + " / " + make_measurement_sql(id, ExtraColumn::Kind::weight);
    std::vector<std::string> errors;
    if (domain.get_min() > -kInfinity)
      errors.push_back(fmt::format("{} < {:.17e}", value, domain.get_min()));
    if (domain.get_max() < kInfinity)
      errors.push_back(fmt::format("{} > {:.17e}", value, domain.get_max()));
    if (domain.is_integer())
      errors.push_back(fmt::format("{0} <> round({0})", format_value_column(id)));
    cases += fmt::format(" WHEN {} THEN {}", join(errors, " OR "),
                         quote_sql(domain.describe_violation(layout.outputs[k])));
  }
  return cases.empty() ? "run_data.cause" : "CASE" + cases + " ELSE run_data.cause END";
}

/// The rows of run_data, with the `outcome` and the `reason` that the layout's domains give them.
std::string make_screened_runs_sql(Connection& connection, const RunLayout& layout) {
  // The OFFSET keeps SQLite from copying a long formula into every column that depends on it.
  const bool has_long_formula =
      std::ranges::count_if(layout.domains, &OutputDomain::is_bounded) > 1;
  return fmt::format(
      "(SELECT *, CASE WHEN discarded NOTNULL THEN 'discarded' WHEN status = 'ok' AND reason "
      "NOTNULL THEN 'failed' ELSE status END AS outcome FROM (SELECT *, {} AS reason FROM "
      "run_data{})) AS run_data",
      make_cause_sql(connection, layout), has_long_formula ? " LIMIT -1 OFFSET 0" : "");
}

struct ViewColumn {
  std::string name;
  std::string expression;
  bool is_variance = false;
};

/// The outputs are NULL unless the run has `outcome`.
std::vector<ViewColumn> make_view_columns(Connection& connection, const RunLayout& layout,
                                          std::string_view outcome) {
  std::vector<ViewColumn> columns{{"run", "run"}, {"batch", "batch"}};
  for (const Factor& factor : layout.factors) {
    columns.push_back({factor.name, find_value_column(connection, Role::factor, factor.name)});
  }
  for (const char* name : {"fidelity", "replication", "seed"}) columns.push_back({name, name});
  columns.insert(columns.end(), {{"status", "outcome"}, {"seconds", "seconds"}});
  for (const std::string& output : layout.outputs) {
    columns.push_back({output, fmt::format("CASE WHEN outcome = '{}' THEN {} END", outcome,
                                           find_value_column(connection, Role::output, output))});
  }
  return columns;
}

ViewColumn make_extra_column(Connection& connection, const RunLayout& layout,
                             const ExtraColumn& extra) {
  if (extra.kind == ExtraColumn::Kind::cause) return {extra.name, "reason"};
  if (extra.kind == ExtraColumn::Kind::retried_failures) {
    return {extra.name,
            "(SELECT group_concat(cause, '; ') FROM earlier_failure WHERE run = run_data.run)"};
  }
  const std::int64_t id = find_variable_id(connection, Role::output, layout.outputs[extra.output]);
  return {extra.name,
          "CASE WHEN outcome = 'ok' THEN " + make_measurement_sql(id, extra.kind) + " END",
          extra.kind == ExtraColumn::Kind::standard_error};
}

std::string make_select_sql(std::span<const ViewColumn> columns, const std::string& source,
                            std::string_view condition = "outcome <> 'pending'") {
  std::vector<std::string> terms;
  for (const ViewColumn& column : columns) {
    terms.push_back(column.expression + " AS " + quote_sql(column.name, '"'));
  }
  return fmt::format("SELECT {} FROM {} WHERE {} ORDER BY run_data.run", join(terms), source,
                     condition);
}

}  // namespace

std::int64_t find_variable_id(Connection& connection, Role role, const std::string& name) {
  return connection.query_integer("SELECT id FROM variable WHERE role = ? AND name = ?",
                                  get_role_name(role), name);
}

std::int64_t add_variable(Connection& connection, Role role, const std::string& name) {
  const bool is_new = connection.run("INSERT OR IGNORE INTO variable (role, name) VALUES (?, ?)",
                                     get_role_name(role), name) > 0;
  const std::int64_t id = find_variable_id(connection, role, name);
  if (!is_new) return id;
  // A factor's column has no type, so that it keeps integers, reals and names as they are.
  connection.execute(fmt::format("ALTER TABLE run_data ADD COLUMN {}{}", format_value_column(id),
                                 role == Role::output ? " REAL" : ""));
  return id;
}

std::string format_value_column(std::int64_t id) {
  return id == 0 ? "NULL" : fmt::format("v{}", id);
}

void install_layout(Connection& connection, const RunLayout& layout) {
  connection.execute(
      "DROP VIEW IF EXISTS runs; DROP VIEW IF EXISTS failures; DROP VIEW IF EXISTS discarded");
  for (const Factor& factor : layout.factors) add_variable(connection, Role::factor, factor.name);
  for (const std::string& output : layout.outputs) add_variable(connection, Role::output, output);
  const std::string source = make_screened_runs_sql(connection, layout);
  connection.execute("CREATE VIEW runs AS " +
                     make_select_sql(make_view_columns(connection, layout, "ok"), source));
  connection.execute("CREATE VIEW failures AS SELECT run, reason AS cause, detail FROM " + source +
                     " WHERE outcome = 'failed' ORDER BY run");
  connection.execute("CREATE VIEW discarded AS " +
                     make_select_sql(make_view_columns(connection, layout, "discarded"), source,
                                     "outcome = 'discarded'"));
}

bool has_layout(Connection& connection) {
  return connection.query_integer("SELECT count(*) FROM sqlite_master WHERE name = 'discarded'") >
         0;
}

void write_runs_view(Connection& connection, const RunLayout& layout,
                     std::span<const ExtraColumn> extras, RowWriter& rows) {
  std::vector<ViewColumn> columns = make_view_columns(connection, layout, "ok");
  for (const ExtraColumn& extra : extras)
    columns.push_back(make_extra_column(connection, layout, extra));
  for (const ViewColumn& column : columns) rows.text(column.name);
  rows.end_row();
  Statement row =
      connection.query(make_select_sql(columns, make_screened_runs_sql(connection, layout)));
  for (; row.step(); rows.end_row()) {
    for (int c = 0; c < std::ssize(columns); ++c) {
      const SqlValue cell = row.value(c);
      if (const auto* integer = std::get_if<std::int64_t>(&cell)) {
        rows.integer(*integer);
      } else if (const auto* text = std::get_if<std::string_view>(&cell)) {
        rows.text(*text);
      } else {
        rows.number(columns[c].is_variance ? std::sqrt(row.real(c)) : row.real(c));
      }
    }
  }
}

}  // namespace sonde
