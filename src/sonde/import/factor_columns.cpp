#include "sonde/import/factor_columns.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/base/text.h"
#include "sonde/config/columns.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

// A table with no more rows than this may give a factor a new value in each.
constexpr std::size_t kMaxSweepLength = 8;

std::string_view get_exclusion_reason(ColumnKind kind) {
  switch (kind) {
    case ColumnKind::empty:
      return "empty";
    case ColumnKind::run:
    case ColumnKind::replication:
    case ColumnKind::iteration:
      return "a counter";
    case ColumnKind::seed:
      return "a seed";
    case ColumnKind::timestamp:
      return "a time stamp";
    case ColumnKind::elapsed_time:
      return "a duration";
    case ColumnKind::metadata:
      return "metadata";
    case ColumnKind::result:
      return "a result";
    default:
      return {};
  }
}

class FactorSelector {
 public:
  FactorSelector(const TidyTable& tidy, const std::set<std::size_t>& results)
      : tidy_(tidy), table_(tidy.table), kinds_(tidy.kinds), results_(results) {
    for (std::size_t column = 0; column < kinds_.size(); ++column) {
      distinct_counts_.push_back(count_distinct_cells(table_, column));
      if (!results.contains(column)) factors_.push_back(column);
    }
  }

  Columns select_factors(const std::set<std::size_t>& qualitative,
                         std::vector<std::string>& notes) {
    exclude_by_kind();
    exclude_by_position();
    exclude_unprefixed();
    exclude_labels();
    exclude_varying_between_replications();
    exclude_labels();
    exclude_durations();
    exclude_if("a label",
               [&](std::size_t c) { return is_row_identifier(c, qualitative.contains(c)); });
    exclude_if("a counter",
               [&](std::size_t c) { return is_row_counter(c) && is_outside_replicated_design(c); });
    std::vector<std::string> exclusions;
    exclusions.reserve(reasons_.size());
    for (const auto& [column, reason] : reasons_) {
      exclusions.push_back(fmt::format("{} ({})", table_.columns()[column], reason));
    }
    if (!exclusions.empty()) {
      notes.push_back(fmt::format("Not factors: {}; --factors overrides this.",
                                  make_printable(join(exclusions), 2000)));
    }
    Columns uncertain_columns = factors_;
    std::erase_if(uncertain_columns,
                  [&](std::size_t column) { return !is_uncertain_factor(column); });
    if (!uncertain_columns.empty()) {
      notes.push_back(fmt::format(
          "Treated as factors, though they may be results or metadata: {}. If so, name the true "
          "factors with --factors.",
          format_column_names(table_, uncertain_columns)));
    }
    return factors_;
  }

 private:
  template <class Predicate>
  void exclude_if(std::string_view reason, const Predicate& predicate) {
    for (const std::size_t column : Columns(factors_)) {
      if (!predicate(column)) continue;
      reasons_[column] = reason;
      std::erase(factors_, column);
    }
  }

  bool has_kind(ColumnKind kind) const { return std::ranges::find(kinds_, kind) != kinds_.end(); }
  bool is_mostly_distinct(std::size_t column) const {
    return 2 * distinct_counts_[column] > table_.row_count();
  }
  bool follows_an_output(std::size_t column) const { return column > *results_.begin(); }

  Columns list_other_varying_factors(std::size_t column) const {
    Columns others = factors_;
    std::erase_if(
        others, [&](std::size_t other) { return other == column || distinct_counts_[other] < 2; });
    return others;
  }

  void exclude_by_kind() {
    exclude_if("a state", [&](std::size_t column) {
      return std::ranges::count(tidy_.states, table_.columns()[column], &StateColumn::name) > 0;
    });
    for (const std::size_t column : Columns(factors_)) {
      const std::string_view reason = get_exclusion_reason(kinds_[column]);
      exclude_if(reason, [&](std::size_t other) { return other == column && !reason.empty(); });
    }
    exclude_if("a reserved name",
               [&](std::size_t c) { return is_reserved_column(table_.columns()[c]); });
    exclude_if("changes within a run",
               [&](std::size_t c) { return tidy_.varying_columns.contains(c); });
    // The final step of a run. Without a run column, `step` is more likely a step size.
    exclude_if("a counter", [&](std::size_t column) {
      return kinds_[column] == ColumnKind::step && has_kind(ColumnKind::run) &&
             (distinct_counts_[column] == 1 || has_kind(ColumnKind::iteration) ||
              has_kind(ColumnKind::timestamp) || table_.columns()[column] == "[step]");
    });
  }

  // Some tools write all parameters, then a fixed column, then all results.
  void exclude_by_position() {
    const std::vector<std::string>& names = table_.columns();
    std::size_t last = std::ranges::find(names, "[step]") - names.begin();
    if (names[0] == "%eval_id") last = *results_.begin();
    const bool is_export = std::ranges::all_of(kReservedColumns,
                                               [&](std::string_view name) {
                                                 return table_.find_column(name).has_value();
                                               }) &&
                           table_.require_column("seconds") > table_.require_column("batch") + 5;
    if (is_export) last = table_.require_column("seconds");
    exclude_if("a result", [&](std::size_t column) { return column > last; });
  }

  // If some columns have a parameter prefix, another column is a factor only if it was swept too.
  void exclude_unprefixed() {
    const auto has_parameter_prefix = [&](std::size_t column) {
      const std::string_view prefix = find_parameter_prefix(table_.columns()[column]);
      // A prefix such as `param_` implies a tool only if there are timestamps or elapsed times too.
      return !prefix.empty() && (!prefix.ends_with('_') || has_kind(ColumnKind::timestamp) ||
                                 has_kind(ColumnKind::elapsed_time));
    };
    if (std::ranges::none_of(factors_, has_parameter_prefix)) return;
    Columns marked = factors_;
    std::erase_if(marked, [&](std::size_t column) { return !has_parameter_prefix(column); });
    const RowGroups points(table_, marked);
    exclude_if("not among the parameters", [&](std::size_t column) {
      return !has_parameter_prefix(column) &&
             (is_mostly_distinct(column) || points.is_constant_within(column));
    });
  }

  // A label is redundant if it is constant, unique to each row, or an index of the other factors'
  // points.
  void exclude_labels() {
    exclude_if("a label", [&](std::size_t column) {
      const ColumnKind kind = kinds_[column];
      if (kind != ColumnKind::id && kind != ColumnKind::label && kind != ColumnKind::agent) {
        return false;
      }
      const Columns others = list_other_varying_factors(column);
      if (others.empty()) return false;
      if (distinct_counts_[column] == 1 || distinct_counts_[column] == table_.row_count())
        return true;
      RowGroups points(table_);
      for (const std::size_t other : others) {
        points = points.split({other});
        if (points.count() == distinct_counts_[column] && points.is_constant_within(column))
          return true;
      }
      return false;
    });
  }

  std::optional<std::size_t> find_replication_column() const {
    if (const auto column = tidy_.find_column("replication", ColumnKind::replication))
      return column;
    if (!has_kind(ColumnKind::run) || !has_kind(ColumnKind::iteration)) return std::nullopt;
    return std::ranges::find(kinds_, ColumnKind::iteration) - kinds_.begin();
  }

  // If the replication and some columns form a key, those columns are the point, and a column that
  // varies between its replications is no factor.
  void exclude_varying_between_replications() {
    const std::optional<std::size_t> replication = find_replication_column();
    if (!replication || distinct_counts_[*replication] < 2) return;
    RowGroups points(table_);
    if (const auto fidelity = table_.find_column("fidelity")) points = points.split({*fidelity});
    for (const std::size_t column : factors_) {
      if (points.split({*replication}).are_singletons()) break;
      if (!is_mostly_distinct(column)) points = points.split({column});
    }
    if (points.count() < 2 || !points.split({*replication}).are_singletons()) return;
    exclude_if("differs between replications", [&](std::size_t column) {
      return (column > *replication || follows_an_output(column)) &&
             !points.is_constant_within(column);
    });
  }

  bool may_be_duration(std::size_t column) const {
    return kinds_[column] == ColumnKind::duration ||
           (kinds_[column] == ColumnKind::time &&
            tokenize_name(table_.columns()[column])[0] == "time");
  }

  bool is_evenly_spaced(std::size_t column) const {
    std::set<double> values;
    for (std::size_t row = 0; row < table_.row_count(); ++row) {
      if (!table_.is_number(row, column)) return false;
      values.insert(table_.read_number_or_nan(row, column));
    }
    if (values.size() < 3) return false;
    const double gap = *std::next(values.begin()) - *values.begin();
    const auto is_uneven = [&](double a, double b) { return std::abs(b - a - gap) > 1e-9 * gap; };
    return std::ranges::adjacent_find(values, is_uneven) == values.end();
  }

  // An elapsed time differs in each run, and follows the results or has a clock format.
  void exclude_durations() {
    exclude_if("a duration", [&](std::size_t column) {
      if (!may_be_duration(column) || !is_mostly_distinct(column)) return false;
      const Columns others = list_other_varying_factors(column);
      if (others.empty() || is_evenly_spaced(column)) return false;
      const auto is_timestamp = [&](std::size_t c) {
        return c < kinds_.size() && kinds_[c] == ColumnKind::timestamp;
      };
      const bool is_clock_time =
          !table_.is_number(0, column) || is_timestamp(column - 1) || is_timestamp(column + 1);
      const bool is_run_time = tokenize_name(table_.columns()[column])[0].starts_with("run");
      return is_clock_time || is_run_time || is_outside_replicated_design(column) ||
             (follows_an_output(column) && column > others.back());
    });
  }

  // With a level for nearly every row, a qualitative factor would absorb the noise.
  bool is_row_identifier(std::size_t column, bool is_qualitative) const {
    const std::size_t row_count = table_.row_count();
    if (row_count <= kMaxSweepLength || 10 * distinct_counts_[column] <= 9 * row_count)
      return false;
    std::size_t number_count = 0;
    for (std::size_t row = 0; row < row_count; ++row) number_count += table_.is_number(row, column);
    return (is_qualitative || 2 * number_count < row_count) &&
           !list_other_varying_factors(column).empty();
  }

  bool is_row_counter(std::size_t column) const {
    const double first = table_.read_number_or_nan(0, column);
    if (column > 0 || table_.row_count() <= kMaxSweepLength || (first != 0 && first != 1))
      return false;
    for (std::size_t row = 0; row < table_.row_count(); ++row) {
      if (table_.read_number_or_nan(row, column) != first + static_cast<double>(row)) return false;
    }
    return true;
  }

  // Whether the other factors form a replicated design of three or more points.
  bool is_outside_replicated_design(std::size_t column) const {
    Columns swept = list_other_varying_factors(column);
    std::erase_if(swept, [&](std::size_t other) { return is_mostly_distinct(other); });
    const std::size_t points = RowGroups(table_, swept).count();
    return points > 2 && 2 * points <= table_.row_count() &&
           std::ranges::any_of(swept, [&](std::size_t c) { return table_.is_number(0, c); });
  }

  bool is_uncertain_factor(std::size_t column) const {
    const Columns others = list_other_varying_factors(column);
    if (!is_mostly_distinct(column) || others.empty()) return false;
    if (!find_parameter_prefix(table_.columns()[column]).empty()) return false;
    if (may_be_duration(column) || is_row_counter(column)) return true;
    if (follows_an_output(column) && !follows_an_output(others[0])) return true;
    return is_outside_replicated_design(column);
  }

  const TidyTable& tidy_;
  const Table& table_;
  const std::vector<ColumnKind>& kinds_;
  const std::set<std::size_t>& results_;
  std::vector<std::size_t> distinct_counts_;
  Columns factors_;
  std::map<std::size_t, std::string_view> reasons_;
};

}  // namespace

Columns select_factor_columns(const TidyTable& tidy, const std::set<std::size_t>& results,
                              const std::set<std::size_t>& qualitative,
                              std::vector<std::string>& notes) {
  return FactorSelector(tidy, results).select_factors(qualitative, notes);
}

}  // namespace sonde
