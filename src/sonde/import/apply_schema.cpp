#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "sonde/base/cancellation.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/config/columns.h"
#include "sonde/import/failure_codes.h"
#include "sonde/import/row_groups.h"
#include "sonde/import/run_keys.h"
#include "sonde/import/schema.h"
#include "sonde/space/input_distribution.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

constexpr std::int64_t kMaxExactInteger = std::int64_t{1} << 53;

class RunReader {
 public:
  RunReader(Table& table, const TableSchema& schema, const StudyConfig& config, ImportedRuns& runs)
      : table_(table),
        schema_(schema),
        config_(config),
        fidelities_(config.fidelity_names(), "fidelity") {
    for (const TableSchema::OutputColumns& names : schema.outputs) {
      OutputIndices& output = outputs_.emplace_back();
      try {
        output.value = table.require_column(names.value);
      } catch (const InputError& error) {
        // A table that identifies stored runs needs only the outputs that those lack.
        if (!schema.allows_partial_rows || !(run_id_ || seed_)) throw;
        runs.missing_column_error = error.what();
      }
      if (output.value) output = {output.value, resolve(names.se), resolve(names.per)};
      runs.output_units.push_back(output.value ? table.get_unit(*output.value) : "");
      for (const auto& column : {output.value, output.se, output.per}) {
        if (column) table.add_assumption_notes(*column);
      }
    }
    if (!run_id_ || find_columns(table, config.factor_names()).size() == config.space.size()) {
      points_.emplace(table, config.space);
    }
    for (const std::string& name : schema.extra_columns)
      extra_columns_.push_back(table.require_column(name));
    for (std::size_t row = 0; row < table.row_count() && !is_zero_based_; ++row) {
      is_zero_based_ = read_integer_cell(table, row, replication_, 0, kMaxReplication) == 0;
    }
  }

  ImportedRun read_run(std::size_t row) {
    ImportedRun imported{.line = table_.line(row), .row = row};
    Run& run = imported.run;
    run.id = read_integer_cell(table_, row, run_id_, 1, kMaxExactInteger).value_or(0);
    if (run.id == 0 && !points_) points_.emplace(table_, config_.space);
    if (points_ && (run.id == 0 || !points_->is_blank(row))) run.point = points_->read(row);
    run.fidelity = read_fidelity(row, run.id != 0);
    const auto replication = read_integer_cell(table_, row, replication_, 0, kMaxReplication);
    run.replication = replication ? static_cast<int>(*replication) + (is_zero_based_ ? 1 : 0) : 0;
    // Other programs' seeds take any form, and only positive integers can be stored.
    const double seed = seed_ ? parse_number(table_.cell(row, *seed_)).value_or(0) : 0;
    if (seed >= 1 && seed < kMaxExactInteger && seed == std::trunc(seed))
      run.seed = static_cast<std::int64_t>(seed);
    read_outputs(row, imported);
    if (seconds_ && !is_missing(table_.cell(row, *seconds_))) {
      run.result.seconds = read_magnitude(row, *seconds_, "a run's duration", Zero::allowed);
    }
    // An extra column is abandoned at its first ambiguous number.
    std::erase_if(extra_columns_, [&](std::size_t column) {
      try {
        const double value = table_.read_number(row, column).value_or(kNaN);
        if (std::isfinite(value)) run.result.named.push_back({table_.columns()[column], value});
        return false;
      } catch (const InputError&) {
        return true;
      }
    });
    return imported;
  }

 private:
  using OptionalColumn = std::optional<std::size_t>;
  struct OutputIndices {
    OptionalColumn value, se, per;
  };
  enum class Zero { allowed, rejected };

  OptionalColumn resolve(const std::string& name) const {
    return name.empty() ? OptionalColumn() : table_.require_column(name);
  }

  int read_fidelity(std::size_t row, bool has_run_id) const {
    const std::string_view cell = fidelity_ ? table_.cell(row, *fidelity_) : "";
    if (!config_.has_fidelities()) {
      if (is_missing(cell) || cell == table_.cell(0, fidelity_.value())) return 0;
      table_.fail(row, fidelity_.value(),
                  "the rows have several fidelities, but the study has none; "
                  "list them under `fidelities`, or keep the rows of one");
    }
    if (!cell.empty())
      return static_cast<int>(fidelities_.find_index(table_, row, fidelity_.value()));
    if (has_run_id) return kUnspecifiedFidelity;
    if (schema_.defaults_to_top_fidelity || config_.fidelities.size() == 1)
      return config_.space.top_fidelity();
    table_.fail(
        row, table_.require_column("fidelity"),
        "the cell is empty; give one of: " + make_printable(join(config_.fidelity_names()), 400));
  }

  void read_outputs(std::size_t row, ImportedRun& imported) const {
    RunResult& result = imported.run.result;
    result.cause = get_failure_cause(table_, schema_.states, row);
    std::vector<Measurement> outputs(result.cause.empty() ? outputs_.size() : 0);
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      const OptionalColumn& column = outputs_[i].value;
      // After one missing output the others need not be numbers.
      const double value = !column                ? kNaN
                           : result.cause.empty() ? read_result(table_, row, *column)
                                                  : table_.read_number(row, *column).value_or(kNaN);
      if (std::isfinite(value)) {
        outputs[i].value = value;
      } else if (result.cause.empty()) {
        result.cause = fmt::format("{} is {}", config_.outputs[i].name,
                                   std::isnan(value) ? "missing" : "not finite");
      }
    }
    const bool is_ok = result.cause.empty();
    result.status = is_ok ? RunStatus::ok : RunStatus::failed;
    if (!is_ok) result.detail = fmt::format("{}, line {}", table_.source(), table_.line(row));
    if (!is_ok && !schema_.allows_partial_rows) return;

    const auto is_blank = [&](const OptionalColumn& column) {
      return column && is_missing(table_.cell(row, *column));
    };
    bool has_value = false;
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      const auto& [value, se, per] = outputs_[i];
      if (!is_ok && (is_blank(se) || is_blank(per))) outputs[i].value = kNaN;
      if (std::isnan(outputs[i].value)) continue;
      if (se)
        outputs[i].variance = square(read_magnitude(row, *se, "a standard error", Zero::allowed));
      if (per) outputs[i].weight = read_magnitude(row, *per, "a denominator", Zero::rejected);
      has_value = true;
    }
    if (has_value) (is_ok ? result.outputs : imported.partial_outputs) = std::move(outputs);
  }

  double read_magnitude(std::size_t row, std::size_t column, std::string_view description,
                        Zero zero) const {
    const bool allows_zero = zero == Zero::allowed;
    const double value = table_.read_number(row, column).value_or(kNaN);
    if (std::isfinite(square(value)) && (value > 0 || (allows_zero && value == 0))) return value;
    const std::string_view cell = table_.cell(row, column);
    table_.fail(
        row, column,
        fmt::format("{}, but {} must be a number {}; correct it, or remove the row",
                    cell.empty() ? "the value is missing" : "found '" + make_printable(cell) + "'",
                    description, allows_zero ? "that is not negative" : "above 0"));
  }

  const Table& table_;
  const TableSchema& schema_;
  const StudyConfig& config_;
  NameIndex fidelities_;
  OptionalColumn run_id_ = resolve(schema_.run_id);
  OptionalColumn fidelity_ = resolve(schema_.fidelity);
  OptionalColumn replication_ = resolve(schema_.replication);
  OptionalColumn seed_ = resolve(schema_.seed);
  OptionalColumn seconds_ = resolve(schema_.seconds);
  std::vector<OutputIndices> outputs_;
  Columns extra_columns_;
  std::optional<PointReader> points_;
  bool is_zero_based_ = false;
};

// Rounded cells meet an equality only approximately.
bool is_feasible_within_rounding(const Space& space, const Point& point) {
  constexpr double kMaxRelativeShift = 0.02;
  if (space.allows(point)) return true;
  const Point projection = space.project_onto_equalities(point);
  for (std::size_t j = 0; j < point.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (std::abs(projection[j] - point[j]) >
        kMaxRelativeShift * std::abs(factor.upper - factor.lower))
      return false;
  }
  return space.allows(projection);
}

// Notes how the factors' numbers were read, and which points are outside `space`. `get_point`
// returns an empty point for a row that need not be checked.
void add_point_notes(Table& table, const Space& space, std::string_view consequence,
                     const std::function<Point(std::size_t row)>& get_point) {
  for (const Factor& factor : space.factors) {
    const std::optional<std::size_t> column = table.find_column(factor.name);
    if (column && !factor.is_qualitative()) table.add_assumption_notes(*column);
  }
  std::map<std::string_view, std::vector<std::size_t>> rows_by_violation;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const Point point = get_point(row);
    if (point.empty()) continue;
    if (!space.in_range(point)) {
      rows_by_violation["factors' ranges"].push_back(row);
    } else if (!is_feasible_within_rounding(space, point)) {
      rows_by_violation["restrictions"].push_back(row);
    }
  }
  for (const auto& [violation, rows] : rows_by_violation) {
    table.add_note(fmt::format("{} {} outside the {} (the first is on line {}: {}); {}.",
                               pluralize(rows.size(), "row"), rows.size() == 1 ? "lies" : "lie",
                               violation, table.line(rows[0]), space.describe(get_point(rows[0])),
                               consequence));
  }
}

}  // namespace

ImportedRuns apply_schema(Table& table, const TableSchema& schema, const StudyConfig& config) {
  erase_unfinished_rows(table, schema.states);
  ImportedRuns runs;
  RunReader reader(table, schema, config, runs);
  runs.rows.reserve(table.row_count());
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    throw_if_cancelled();
    runs.rows.push_back(reader.read_run(row));
  }
  add_point_notes(table, config.space, "such rows are still used", [&](std::size_t row) {
    return runs.rows[row].run.id == 0 ? runs.rows[row].run.point : Point();
  });
  remove_duplicate_runs(table, schema, config.space, runs.rows);

  const auto is_failed = [](const ImportedRun& row) {
    return row.run.result.status == RunStatus::failed;
  };
  const auto first_failed = std::ranges::find_if(runs.rows, is_failed);
  if (first_failed != runs.rows.end() && runs.missing_column_error.empty()) {
    table.add_note(fmt::format("{} among {}, not used as data (the first is on line {}: {}).",
                               pluralize(std::ranges::count_if(runs.rows, is_failed), "failed run"),
                               pluralize(runs.rows.size(), "row"), first_failed->line,
                               make_printable(first_failed->run.result.cause)));
  }
  runs.notes = table.notes();
  add_failure_code_notes(config, table.source(), runs);
  return runs;
}

ImportedPoints import_points(const TableSource& source, const StudyConfig& config) {
  const Space& space = config.space;
  Table table = source.read(config.factor_names());
  const PointReader reader(table, space, PointReader::Constants::optional);
  const NameIndex fidelities(config.fidelity_names(), "fidelity");
  const auto fidelity = config.has_fidelities() ? table.find_column("fidelity") : std::nullopt;
  ImportedPoints imported;
  imported.points.reserve(table.row_count());
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    imported.points.push_back(reader.read(row));
    if (!fidelity) continue;
    imported.fidelities.push_back(
        table.cell(row, *fidelity).empty()
            ? space.top_fidelity()
            : static_cast<int>(fidelities.find_index(table, row, *fidelity)));
  }
  add_point_notes(table, space, "predictions there are extrapolations", [&](std::size_t row) {
    return fill_nominal_values(space, imported.points[row]);
  });
  imported.notes = table.notes();
  return imported;
}

}  // namespace sonde
