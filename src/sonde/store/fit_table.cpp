#include "sonde/store/fit_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace sonde {
namespace {

void drop_orphaned_fit_rows(Connection& connection) {
  for (const std::string table : {"fit_error", "fit_state", "derived_error", "derived_state"}) {
    connection.execute("DELETE FROM " + table +
                       " WHERE fit > (SELECT coalesce(max(runs), 0) FROM fit)");
  }
}

bool is_valid_forecast(const RunForecast& forecast) {
  const auto is_nondecreasing = [](const std::vector<double>& list) {
    return std::ranges::all_of(list, [](double value) { return std::isfinite(value); }) &&
           std::ranges::is_sorted(list);
  };
  return forecast.values.size() == forecast.scores.size() && is_nondecreasing(forecast.values) &&
         is_nondecreasing(forecast.scores);
}

std::size_t find_output_index(std::span<const std::int64_t> outputs, std::int64_t id) {
  return std::find(outputs.begin(), outputs.end(), id) - outputs.begin();
}

}  // namespace

void insert_fit(Connection& connection, std::span<const std::int64_t> outputs,
                const FitRecord& record, const FitEstimates& estimates) {
  connection.run("DELETE FROM fit WHERE runs >= ?", record.runs);
  drop_orphaned_fit_rows(connection);
  // An outage can roll the study back to the last fit with fewer successful runs.
  for (const std::string table : {"fit_state", "derived_state"}) {
    connection.run(
        "DELETE FROM " + table + " WHERE fit < (SELECT max(runs) FROM fit WHERE good_runs < ?)",
        estimates.good_runs);
  }
  connection.run("INSERT INTO fit VALUES (?, ?, ?, ?, ?, ?)", record.runs, record.batch,
                 estimates.good_runs, record.points, record.cost, estimates.model_key);
  for (std::size_t k = 0; k < record.rmse.size(); ++k) {
    const bool is_measured = k < outputs.size();
    const std::string key = is_measured ? "" : record.derived.at(k - outputs.size());
    const std::string insert = is_measured ? "INSERT INTO fit" : "INSERT INTO derived";
    const SqlValue output = is_measured ? SqlValue(outputs[k]) : SqlValue(key);
    connection.run(insert + "_error VALUES (?, ?, ?, ?)", record.runs, output, record.rmse[k],
                   record.relative_rmse.at(k));
    for (const auto& [name, values] :
         is_measured ? estimates.states.at(k) : estimates.derived_states.at(key)) {
      connection.run(insert + "_state VALUES (?, ?, ?, ?)", record.runs, output, name, values);
    }
  }
}

void drop_fits_from_batch(Connection& connection, int batch) {
  connection.run("DELETE FROM fit WHERE runs >= (SELECT min(runs) FROM fit WHERE batch >= ?)",
                 batch);
  drop_orphaned_fit_rows(connection);
}

std::vector<FitRecord> read_fit_history(Connection& connection,
                                        std::span<const std::int64_t> outputs) {
  std::vector<FitRecord> history;
  Statement row = connection.query(
      "SELECT runs, batch, points, cost, variable, rmse, relative_rmse "
      "FROM fit JOIN fit_error ON fit_error.fit = runs ORDER BY runs");
  while (row.step()) {
    if (history.empty() || history.back().runs != row.integer(0)) {
      const std::vector<double> unknown(outputs.size(), kNaN);
      history.push_back({.batch = static_cast<int>(row.integer(1)),
                         .runs = row.integer(0),
                         .points = row.integer(2),
                         .cost = row.real(3),
                         .rmse = unknown,
                         .relative_rmse = unknown});
    }
    if (const std::size_t k = find_output_index(outputs, row.integer(4)); k < outputs.size()) {
      history.back().rmse[k] = row.real(5);
      history.back().relative_rmse[k] = row.real(6);
    }
  }
  Statement derived =
      connection.query("SELECT fit, output, rmse, relative_rmse FROM derived_error");
  while (derived.step()) {
    const auto record = std::ranges::lower_bound(history, derived.integer(0), {}, &FitRecord::runs);
    if (record == history.end() || record->runs != derived.integer(0)) continue;
    record->derived.emplace_back(derived.text(1));
    record->rmse.push_back(derived.real(2));
    record->relative_rmse.push_back(derived.real(3));
  }
  return history;
}

FitEstimates read_fit_estimates(Connection& connection, std::span<const std::int64_t> outputs) {
  Statement last =
      connection.query("SELECT runs, good_runs, model_key FROM fit ORDER BY runs DESC LIMIT 1");
  if (!last.step()) return {};
  FitEstimates estimates{.model_key = std::string(last.text(2)), .good_runs = last.integer(1)};
  estimates.states.resize(outputs.size());

  Statement row = connection.query("SELECT variable, name, doubles FROM fit_state WHERE fit = ?",
                                   last.integer(0));
  while (row.step()) {
    if (const std::size_t k = find_output_index(outputs, row.integer(0)); k < outputs.size()) {
      estimates.states[k].emplace(row.text(1), row.reals(2));
    }
  }
  Statement derived = connection.query(
      "SELECT output, name, doubles FROM derived_state WHERE fit = ?", last.integer(0));
  while (derived.step()) {
    estimates.derived_states[std::string(derived.text(0))].emplace(derived.text(1),
                                                                   derived.reals(2));
  }
  return estimates;
}

void insert_forecast(Connection& connection, std::span<const std::int64_t> outputs,
                     const PointForecast& forecast) {
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    const RunForecast& output = forecast.outputs.at(k);
    if (std::isnan(output.mean)) continue;
    connection.run("INSERT INTO forecast VALUES (?, ?, ?, ?, ?, ?, ?, ?)", forecast.first_run,
                   outputs[k], forecast.model_key, output.mean, output.se, output.noise_sd,
                   output.values, output.scores);
  }
}

std::map<std::int64_t, std::shared_ptr<PointForecast>> read_forecasts(
    Connection& connection, std::span<const std::int64_t> outputs) {
  std::map<std::int64_t, std::shared_ptr<PointForecast>> by_first_run;
  Statement row = connection.query(
      "SELECT run, variable, model_key, mean, se, noise_sd, law_values, law_scores FROM forecast");
  while (row.step()) {
    const std::size_t k = find_output_index(outputs, row.integer(1));
    if (k == outputs.size()) continue;
    std::shared_ptr<PointForecast>& forecast = by_first_run[row.integer(0)];
    if (!forecast) {
      forecast = std::make_shared<PointForecast>(PointForecast{
          row.integer(0), std::string(row.text(2)), std::vector<RunForecast>(outputs.size())});
    }
    forecast->outputs[k] = {row.real(3), row.real(4), row.real(5), row.reals(6), row.reals(7)};
    if (!is_valid_forecast(forecast->outputs[k])) {
      throw_damaged(connection.file(),
                    fmt::format("the forecast of run {} is corrupt", forecast->first_run));
    }
  }
  return by_first_run;
}

}  // namespace sonde
