#include "sonde/store/run_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>

#include "sonde/base/named.h"
#include "sonde/base/secrets.h"
#include "sonde/base/text.h"
#include "sonde/store/fit_table.h"

namespace sonde {
namespace {

constexpr auto kStoredStatuses = std::to_array<Named<RunStatus>>(
    {{"ok", RunStatus::ok}, {"failed", RunStatus::failed}, {"pending", RunStatus::pending}});

/// The columns that `read` selects before the variables.
constexpr std::string_view kFixedColumns =
    "run, batch, fidelity, replication, seed, seed_of, status, seconds, cause, detail, forecast, "
    "discarded";
enum FixedColumn {
  kRunColumn,
  kBatchColumn,
  kFidelityColumn,
  kReplicationColumn,
  kSeedColumn,
  kSeedOfColumn,
  kStatusColumn,
  kSecondsColumn,
  kCauseColumn,
  kDetailColumn,
  kForecastColumn,
  kDiscardedColumn,
  kFixedColumnCount
};

SqlValue null_if_zero(std::int64_t number) { return number == 0 ? SqlValue() : number; }

/// `runs` are in run order. Null if there is no such run.
Run* find_stored_run(std::span<Run> runs, std::int64_t id) {
  const auto run = std::ranges::lower_bound(runs, id, {}, &Run::id);
  return run != runs.end() && run->id == id ? &*run : nullptr;
}

std::string format_value_columns(std::span<const std::int64_t> ids, std::string_view suffix = "") {
  std::string list;
  for (const std::int64_t id : ids) list += fmt::format(", {}{}", format_value_column(id), suffix);
  return list;
}

/// Turns a stored cell back into a factor's value, or into NaN if it is not one.
class FactorDecoder {
 public:
  explicit FactorDecoder(const Factor& factor) : qualitative_(factor.is_qualitative()) {
    for (std::size_t i = 0; i < factor.levels.size(); ++i) levels_.emplace(factor.levels[i], i);
  }

  double operator()(const SqlValue& cell) const {
    if (const auto* text = std::get_if<std::string_view>(&cell)) {
      return qualitative_ ? find_level(*text) : parse_number(*text).value_or(kNaN);
    }
    double number = kNaN;
    if (const auto* real = std::get_if<double>(&cell)) number = *real;
    if (const auto* integer = std::get_if<std::int64_t>(&cell))
      number = static_cast<double>(*integer);
    return qualitative_ && !std::isnan(number) ? find_level(format_number(number)) : number;
  }

 private:
  double find_level(std::string_view name) const {
    const auto match = levels_.find(name);
    return match == levels_.end() ? kNaN : static_cast<double>(match->second);
  }

  bool qualitative_;
  std::unordered_map<std::string_view, std::size_t> levels_;
};

/// Returns whether the row fits the layout.
bool decode_run(const Statement& row, const RunLayout& layout,
                std::span<const FactorDecoder> decoders, Run& run) {
  run.id = row.integer(kRunColumn);
  run.batch = static_cast<int>(row.integer(kBatchColumn));
  run.replication = static_cast<int>(row.integer(kReplicationColumn));
  run.seed = row.integer(kSeedColumn);
  run.seed_source = row.integer(kSeedOfColumn);
  const auto& names = layout.fidelities;
  const auto fidelity = std::find(names.begin(), names.end(), row.text(kFidelityColumn));
  run.fidelity = static_cast<int>(fidelity - names.begin());
  bool fits_layout = fidelity != names.end();

  int column = kFixedColumnCount;
  run.point.reserve(decoders.size());
  for (const FactorDecoder& decode : decoders) {
    fits_layout = std::isfinite(run.point.emplace_back(decode(row.value(column++)))) && fits_layout;
  }

  const double seconds = row.real(kSecondsColumn);
  run.result.seconds = std::isnan(seconds) ? 0 : seconds;
  run.result.cause = row.text(kCauseColumn);
  run.result.detail = row.text(kDetailColumn);
  if (run.result.status == RunStatus::ok) {
    run.result.outputs.resize(layout.outputs.size());
    for (Measurement& measurement : run.result.outputs) measurement.value = row.real(column++);
    fits_layout =
        fits_layout && std::ranges::any_of(run.result.outputs, [](const Measurement& measurement) {
          return std::isfinite(measurement.value);
        });
  }
  return fits_layout;
}

}  // namespace

SqlValue encode_factor_number(const Factor& factor, double value) {
  const bool is_integer = value == std::trunc(value) && std::abs(value) < 0x1p62;
  if (factor.kind == FactorKind::continuous || !is_integer) return value;
  return static_cast<std::int64_t>(value);
}

void insert_measurement(Connection& connection, std::int64_t run, std::int64_t variable,
                        const Measurement& measurement) {
  if (measurement.weight == 1 && std::isnan(measurement.variance) && measurement.series_length == 0)
    return;
  connection.run("INSERT OR REPLACE INTO measurement VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", run,
                 variable, measurement.weight, measurement.variance,
                 std::isinf(measurement.variance_dof) ? kNaN : measurement.variance_dof,
                 measurement.series_length, measurement.series_warmup, measurement.series_batch,
                 measurement.series_too_short);
}

RunTable::RunTable(Connection& connection, RunLayout layout)
    : connection_(connection), layout_(std::move(layout)) {
  for (const Factor& factor : layout_.factors) {
    factor_ids_.push_back(find_variable_id(connection, Role::factor, factor.name));
  }
  for (const std::string& output : layout_.outputs) {
    output_ids_.push_back(find_variable_id(connection, Role::output, output));
  }
  insert_sql_ = fmt::format(
      "INSERT INTO run_data (run, batch, fidelity, replication, seed, seed_of, forecast{}, status) "
      "VALUES (?, ?, ?, ?, ?, ?, ?, {}, 'pending')",
      format_value_columns(factor_ids_), join(std::vector<std::string>(factor_ids_.size(), "?")));
  update_sql_ = fmt::format(
      "UPDATE run_data SET status = ?, seconds = ?, cause = ?, detail = ?{} WHERE run = ?",
      format_value_columns(output_ids_, " = ?"));
}

void RunTable::insert(const Run& run) {
  std::vector<SqlValue> point;
  for (const Factor& factor : layout_.factors) {
    const double value = run.point.at(point.size());
    point.push_back(factor.is_qualitative()
                        ? SqlValue(factor.levels.at(static_cast<std::size_t>(value)))
                        : encode_factor_number(factor, value));
  }
  connection_.run(insert_sql_, run.id, run.batch,
                  null_if_empty(layout_.fidelities.at(run.fidelity)), run.replication,
                  null_if_zero(run.seed), null_if_zero(run.seed_source),
                  null_if_zero(run.forecast ? run.forecast->first_run : 0), point);
  if (run.result.status != RunStatus::pending) update_result(run);
  if (run.forecast && run.forecast->first_run == run.id)
    insert_forecast(connection_, output_ids_, *run.forecast);
}

void RunTable::update_result(const Run& run) {
  const RunResult& result = run.result;
  std::vector<SqlValue> outputs(output_ids_.size());
  for (std::size_t k = 0; result.status == RunStatus::ok && k < outputs.size(); ++k) {
    outputs[k] = result.outputs.at(k).value;
  }
  connection_.run(update_sql_, get_enum_name(kStoredStatuses, result.status),
                  result.status == RunStatus::pending ? kNaN : result.seconds,
                  null_if_empty(redact_secrets(result.cause)),
                  null_if_empty(redact_secrets(result.detail)), outputs, run.id);
  if (result.status != RunStatus::ok) return;
  for (std::size_t k = 0; k < output_ids_.size(); ++k) {
    insert_measurement(connection_, run.id, output_ids_[k], result.outputs[k]);
  }
  for (const auto& [name, value] : result.named) {
    if (!std::isfinite(value) || is_secret_value(name, value)) continue;
    connection_.run("INSERT OR IGNORE INTO value_name (name) VALUES (?)", name);
    connection_.run(
        "INSERT OR IGNORE INTO named_value SELECT ?, id, ? FROM value_name WHERE name = ?", run.id,
        value, name);
  }
}

StudyState RunTable::read() {
  const std::vector<FactorDecoder> decoders(layout_.factors.begin(), layout_.factors.end());
  auto forecasts = read_forecasts(connection_, output_ids_);
  std::map<std::int64_t, int> discard_batches;
  StudyState state;
  state.runs.reserve(connection_.query_integer("SELECT count(*) FROM run_data"));
  Statement row = connection_.query(fmt::format("SELECT {}{}{} FROM run_data ORDER BY run",
                                                kFixedColumns, format_value_columns(factor_ids_),
                                                format_value_columns(output_ids_)));
  for (std::int64_t previous = 0; row.step(); previous = row.integer(kRunColumn)) {
    const std::optional<RunStatus> status = parse_enum(kStoredStatuses, row.text(kStatusColumn));
    if (!status || row.integer(kRunColumn) <= previous) {
      throw_damaged(connection_.file(), fmt::format("the run after run {} is corrupt", previous));
    }
    Run run{.result = {.status = *status}, .forecast = forecasts[row.integer(kForecastColumn)]};
    if (decode_run(row, layout_, decoders, run)) {
      if (!std::isnan(row.real(kDiscardedColumn)))
        discard_batches[run.id] = static_cast<int>(row.integer(kDiscardedColumn));
      state.runs.push_back(std::move(run));
    } else if (*status == RunStatus::pending) {
      state.stale_pending_ids.push_back(run.id);
    } else {
      state.excluded_seeds.push_back(run.seed);
    }
  }
  read_measurements(state.runs);
  for (const auto& [id, batch] : discard_batches)
    state.discarded.push_back({*find_stored_run(state.runs, id), batch});
  std::erase_if(state.runs, [&](const Run& run) { return discard_batches.contains(run.id); });
  return state;
}

void RunTable::read_named_values(std::span<Run> runs) {
  for (Statement row = connection_.query("SELECT run, name, value FROM named_values");
       row.step();) {
    if (Run* run = find_stored_run(runs, row.integer(0)))
      run->result.named.push_back({std::string(row.text(1)), row.real(2)});
  }
}

void RunTable::read_measurements(std::span<Run> runs) {
  Statement row = connection_.query(
      "SELECT run, variable, weight, variance, variance_dof, series_length, series_warmup, "
      "series_batch, series_too_short FROM measurement");
  while (row.step()) {
    Run* run = find_stored_run(runs, row.integer(0));
    const std::size_t output = std::ranges::find(output_ids_, row.integer(1)) - output_ids_.begin();
    if (run == nullptr || output >= run->result.outputs.size()) continue;
    Measurement& measurement = run->result.outputs[output];
    measurement.weight = row.real(2);
    measurement.variance = row.real(3);
    measurement.variance_dof = std::isnan(row.real(4)) ? kInfinity : row.real(4);
    measurement.series_length = row.integer(5);
    measurement.series_warmup = row.integer(6);
    measurement.series_batch = row.integer(7);
    measurement.series_too_short = row.integer(8) != 0;
  }
}

}  // namespace sonde
