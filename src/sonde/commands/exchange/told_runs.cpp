#include "sonde/commands/exchange/told_runs.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <list>
#include <map>
#include <tuple>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde::commands {
namespace {

[[noreturn]] void reject_row(const std::string& source, const ImportedRun& row,
                             const std::string& message) {
  throw InputError(fmt::format("{}: line {}: {} Nothing was stored.", source, row.line, message));
}

/// Allows for a table that was saved with fewer digits than `ask` gave.
bool is_asked_value(const Factor& factor, double asked, double told) {
  if (asked == told) return true;
  if (factor.kind != FactorKind::continuous) return false;
  return std::abs(factor.to_unit(told) - factor.to_unit(asked)) <= 1e-3 ||
         std::abs(told - asked) <= 1e-5 * std::abs(asked);
}

void check_is_asked_run(const StudyConfig& config, const Run& asked, const ImportedRun& row,
                        const std::string& source) {
  const auto reject = [&](const std::string& column, const std::string& expected,
                          const std::string& told) {
    reject_row(source, row,
               fmt::format("run {} has {} = {}, but the row says {}. Correct the row, or empty its "
                           "`run` cell to add it as a new run.",
                           asked.id, make_printable(column), make_printable(expected),
                           make_printable(told)));
  };
  for (std::size_t j = 0; j < row.run.point.size(); ++j) {
    const Factor& factor = config.space.factors[j];
    if (is_asked_value(factor, asked.point[j], row.run.point[j])) continue;
    reject(factor.name, factor.format(asked.point[j]), factor.format(row.run.point[j]));
  }
  if (row.run.fidelity != kUnspecifiedFidelity && row.run.fidelity != asked.fidelity) {
    reject("fidelity", config.fidelities[asked.fidelity].name,
           config.fidelities[row.run.fidelity].name);
  }
}

/// The row's complete or partial outputs; empty for a failure.
const std::vector<Measurement>& get_outputs(const ImportedRun& row) {
  return row.partial_outputs.empty() ? row.run.result.outputs : row.partial_outputs;
}

/// Compares the outputs that both a finished `run` and `row` have.
bool has_equal_outputs(const Run& run, const ImportedRun& row) {
  // Spreadsheets keep 15 digits.
  const auto are_close = [](const Measurement& x, const Measurement& y) {
    return !(std::abs(x.value - y.value) > 1e-13 * std::abs(x.value));
  };
  if (run.result.status == RunStatus::pending) return false;
  // A run that failed by its range still has its values, and any other failure has none.
  if (run.result.outputs.empty()) return row.run.result.status == RunStatus::failed;
  return std::ranges::equal(run.result.outputs, get_outputs(row), are_close);
}

class RunMatcher {
 public:
  RunMatcher(const Study& study, const ImportedRuns& imported, const std::string& source,
             RunSource run_source)
      : study_(study), imported_(imported), source_(source), run_source_(run_source) {
    const auto is_new = [](const ImportedRun& row) { return row.run.id == 0; };
    for (const DiscardedRun& discarded_run : study.discarded())
      discarded_[discarded_run.run.id] = &discarded_run.run;
    if (std::ranges::none_of(imported.rows, is_new)) return;
    select_key_output();
    replications_identify_runs_ = check_replications_identify_runs();
    for (const Run& run : study.runs())
      runs_by_key_[make_key(run, run.result.outputs)].push_back(run.id);
    for (const auto& [id, run] : discarded_)
      runs_by_key_[make_key(*run, run->result.outputs)].push_back(id);
  }

  void match_row(ImportedRun& row) { row.run.id == 0 ? match_by_point(row) : match_by_id(row); }

  ToldRuns finish() && {
    for (auto& [id, run] : changed_) told_.finished.push_back(std::move(run));
    told_.equals_stored_runs = told_.added.size() > 1 && equal_row_count_ == told_.added.size();
    return std::move(told_);
  }

 private:
  /// A run at a location is identified by its seed or, without one, by an output value.
  using Key = std::tuple<Location, std::int64_t, double>;

  Key make_key(const Run& run, const std::vector<Measurement>& values) const {
    const bool by_value =
        run.seed == 0 && key_output_ < values.size() && !std::isnan(values[key_output_].value);
    return {{study_.config().space.make_point_key(run.point), run.fidelity},
            run.seed,
            by_value ? values[key_output_].value : kInfinity};
  }

  /// The first output that every good run has, on both sides.
  void select_key_output() {
    const auto lacks_output = [&](const ImportedRun& row) {
      return !row.run.result.outputs.empty() &&
             std::isnan(row.run.result.outputs[key_output_].value);
    };
    while (key_output_ < study_.config().outputs.size() &&
           (count_missing_values(study_.runs(), key_output_) > 0 ||
            std::ranges::any_of(imported_.rows, lacks_output))) {
      ++key_output_;
    }
  }

  /// False if a seedless row has the location and replication of a stored run but another result,
  /// as when each table numbers its replications from 1.
  bool check_replications_identify_runs() const {
    const auto get_key = [&](const Run& run) {
      return std::tuple(study_.config().space.make_point_key(run.point), run.fidelity,
                        run.replication);
    };
    std::map<std::tuple<Point, int, int>, const Run*> stored;
    for (const Run& run : study_.runs()) {
      if (run.seed == 0 && run.result.status == RunStatus::ok) stored[get_key(run)] = &run;
    }
    return stored.empty() || std::ranges::all_of(imported_.rows, [&](const ImportedRun& row) {
             if (row.run.id != 0 || row.run.seed != 0 || get_outputs(row).empty()) return true;
             const auto match = stored.find(get_key(row.run));
             return match == stored.end() || has_equal_outputs(*match->second, row);
           });
  }

  /// The run with the changes of the rows matched so far.
  const Run* find_run(std::int64_t id) const {
    if (const auto changed = changed_.find(id); changed != changed_.end()) return &changed->second;
    return discarded_.contains(id) ? discarded_.at(id) : study_.find_run(id);
  }

  void require_all_columns() const {
    if (!imported_.missing_column_error.empty()) throw InputError(imported_.missing_column_error);
  }

  /// Copies the outputs that `run` lacks from `row`; returns false if there are none.
  bool fill_missing_outputs(const Run& run, ImportedRun& row) {
    if (discarded_.contains(run.id)) return false;
    std::vector<Measurement> outputs = run.result.outputs;
    bool has_new_output = false;
    for (std::size_t k = 0; k < outputs.size(); ++k) {
      if (!std::isnan(outputs[k].value) || std::isnan(get_outputs(row)[k].value)) continue;
      outputs[k] = get_outputs(row)[k];
      has_new_output = true;
    }
    if (!has_new_output) return false;
    const auto [entry, is_first] = changed_.try_emplace(run.id, run);
    told_.filled += is_first ? 1 : 0;
    entry->second.result = {.status = RunStatus::ok,
                            .outputs = std::move(outputs),
                            .seconds = run.result.seconds,
                            .named = std::move(row.run.result.named)};
    return true;
  }

  void complete_run(const Run& run, ImportedRun& row) {
    require_all_columns();
    told_.completed_lines[run.id] = row.line;
    changed_.try_emplace(run.id, run).first->second.result = std::move(row.run.result);
  }

  void match_by_id(ImportedRun& row) {
    const std::int64_t id = row.run.id;
    const auto reject = [&](std::string_view message) {
      reject_row(source_, row, fmt::format(fmt::runtime(message), id));
    };
    const Run* run = find_run(id);
    if (run == nullptr) {
      return reject(
          "the study has no run {}. Use the numbers that `sonde ask` gave, or remove the `run` "
          "column to add rows as new runs.");
    }
    check_is_asked_run(study_.config(), *run, row, source_);
    // A table that adds an output may have no value for some runs.
    const bool is_empty_update = !imported_.missing_column_error.empty() &&
                                 get_outputs(row).empty() &&
                                 run->result.status != RunStatus::pending;
    if (is_empty_update || has_equal_outputs(*run, row)) {
      if (is_empty_update || !fill_missing_outputs(*run, row)) ++told_.repeated;
    } else if (discarded_.contains(id)) {
      reject(
          "run {} is discarded, and keeps the result that it had. Remove the row, or empty its "
          "`run` cell to add it as a new run.");
    } else if (run->result.status == RunStatus::ok) {
      reject(
          "run {} has another result already, which is never replaced. Remove the row, or empty "
          "its `run` cell to add it as a new run.");
    } else {
      complete_run(*run, row);
    }
  }

  void match_by_point(ImportedRun& row) {
    if (const auto candidates = runs_by_key_.find(make_key(row.run, get_outputs(row)));
        candidates != runs_by_key_.end()) {
      if (row.run.seed != 0 ? match_by_seed(row, candidates->second)
                            : match_by_value(row, candidates->second))
        return;
    }
    require_all_columns();
    told_.added_lines.push_back(row.line);
    told_.added.push_back(std::move(row.run));
  }

  bool match_by_seed(ImportedRun& row, const std::list<std::int64_t>& candidates) {
    for (const std::int64_t id : candidates) {
      if (!has_equal_outputs(*find_run(id), row)) continue;
      if (!fill_missing_outputs(*find_run(id), row)) ++told_.repeated;
      return true;
    }
    const bool is_failure = row.run.result.status == RunStatus::failed;
    for (const std::int64_t id : candidates) {
      const RunStatus status = find_run(id)->result.status;
      if (status == RunStatus::pending ||
          (status == RunStatus::failed && !is_failure && !discarded_.contains(id))) {
        complete_run(*find_run(id), row);
        return true;
      }
    }
    // A failure does not replace a stored result.
    if (is_failure && imported_.missing_column_error.empty()) {
      ++told_.repeated;
      return true;
    }
    ++told_.irreproducible_count;
    return false;
  }

  bool match_by_value(ImportedRun& row, std::list<std::int64_t>& candidates) {
    auto match = std::ranges::find_if(candidates, [&](std::int64_t id) {
      return find_run(id)->replication == row.run.replication &&
             has_equal_outputs(*find_run(id), row);
    });
    const bool is_identified = match != candidates.end() && replications_identify_runs_;
    if (!is_identified) {
      match = std::ranges::find_if(
          candidates, [&](std::int64_t id) { return has_equal_outputs(*find_run(id), row); });
    }
    if (match == candidates.end()) return false;
    if (!fill_missing_outputs(*find_run(*match), row)) {
      if (run_source_ == RunSource::table && !is_identified) {
        ++equal_row_count_;
        return false;
      }
      ++told_.repeated;
    }
    candidates.erase(match);
    return true;
  }

  const Study& study_;
  const ImportedRuns& imported_;
  const std::string& source_;
  RunSource run_source_;
  std::map<std::int64_t, const Run*> discarded_;
  std::size_t key_output_ = 0;
  bool replications_identify_runs_ = false;
  std::map<Key, std::list<std::int64_t>> runs_by_key_;
  std::map<std::int64_t, Run> changed_;
  std::size_t equal_row_count_ = 0;
  ToldRuns told_;
};

}  // namespace

ToldRuns match_told_runs(const Study& study, ImportedRuns imported, const std::string& source,
                         RunSource run_source) {
  RunMatcher matcher(study, imported, source, run_source);
  for (ImportedRun& row : imported.rows) matcher.match_row(row);
  ToldRuns told = std::move(matcher).finish();
  told.notes = std::move(imported.notes);
  return told;
}

}  // namespace sonde::commands
