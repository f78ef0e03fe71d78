#include "sonde/import/column_kinds.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/base/text.h"
#include "sonde/table/cell.h"
#include "sonde/table/quantity.h"

namespace sonde {
namespace {

// Names are matched with their tokens concatenated, and without a suffix.
constexpr std::string_view kIdSuffixes = "id number no nr num index idx ix uuid counter";
constexpr std::string_view kTimeSuffixes = "s sec secs seconds ms min minutes h hours days utc";

constexpr std::string_view kRunNames =
    "run trial eval evaluation sim simulation simrun job task sample row record obs observation "
    "runorder stdorder lauf versuch";
constexpr std::string_view kReplicationNames =
    "replication rep repl replicate replica repetition repeat macrorep macroreplication mrep "
    "postrep realization realisation wiederholung";
constexpr std::string_view kLabelNames =
    "scenario case experiment exp designpt designpoint point config configuration combination "
    "name label tag runname trialname configname experimenttag experimentname armname interface "
    "path dir folder user design variant test file filename model generationmethod generationnode";
constexpr std::string_view kStepNames = "step tick ticks timestep trainingiteration";
constexpr std::string_view kTimeNames =
    "t time simtime simulationtime modeltime clock minute hour day week month year period epoch "
    "generation round cycle frame episode";
constexpr std::string_view kAgentNames =
    "agent who entity unique turtle person individual customer patient vehicle veh particle";
constexpr std::string_view kElapsedTimeNames =
    "elapsed wall elapsedtime timeelapsed walltime wallclock wallclocktime cpu cputime exectime "
    "executiontime computetime computationtime solvetime timetaken timetotal timethisiter "
    "timesincerestore meanfittime stdfittime meanscoretime stdscoretime";
constexpr std::string_view kDurationNames = "duration run runtime runduration time seconds secs";
constexpr std::string_view kTimestampNames =
    "timestamp datetime date rundate created createdat createtime updated updatedat started "
    "startedat finished finishedat completedat endedat";
constexpr std::string_view kMetadataNames =
    "note notes comment comments remark remarks description message failreason host hostname "
    "nodeip ip username author logdir workdir artifacturi checkpointdirname "
    "commit gitcommit githash";
constexpr std::string_view kProcessNames = "pid iterationssincerestore";

std::string_view find_prefix(std::string_view name,
                             std::initializer_list<std::string_view> prefixes) {
  const std::string lower = to_lower(name);
  for (const std::string_view prefix : prefixes) {
    if (lower.size() > prefix.size() && lower.starts_with(prefix)) return prefix;
  }
  return {};
}

// 2026-01-02 or 02/01/2026, and whatever follows.
bool starts_with_date(std::string_view cell) {
  std::string shape;
  for (const char c : cell.substr(0, cell.find_first_of(" T_"))) {
    shape += is_digit(c) ? '9' : c == '/' || c == '.' ? '-' : c;
  }
  return is_among(shape, "9999-99-99 99-99-9999 9-99-9999 99-9-9999 9-9-9999");
}

struct ColumnStatistics {
  std::size_t nonempty_count = 0;
  std::size_t integer_count = 0;
  std::size_t number_count = 0;
  std::size_t date_count = 0;
  std::size_t datetime_count = 0;
  std::size_t duration_count = 0;
  /// Unix times in this century, in s, ms, µs or ns.
  std::size_t unix_time_count = 0;
  /// Whether the values are integers that are constant or include a consecutive pair.
  bool is_counter = false;

  bool is_text() const { return 2 * number_count <= nonempty_count; }
};

ColumnStatistics compute_column_statistics(const Table& table, std::size_t column) {
  constexpr std::size_t kMaxSampledValues = 100'000;
  ColumnStatistics values;
  std::set<double> seen;
  for (std::size_t row = 0; row < table.row_count() && values.nonempty_count < kMaxSampledValues;
       ++row) {
    const std::string_view cell = table.cell(row, column);
    const double number = table.read_number_or_nan(row, column);
    if (std::isnan(number)) {
      if (is_missing(cell) || (values.number_count > 0 && is_summary_label(cell))) continue;
      const bool is_date = starts_with_date(cell);
      values.date_count += is_date;
      values.datetime_count += is_date && cell.find(':') != std::string_view::npos;
      values.duration_count += parse_duration(cell).has_value();
    } else {
      ++values.number_count;
      values.integer_count += number == std::trunc(number);
      for (const double second : {1e9, 1e12, 1e15, 1e18}) {
        values.unix_time_count += number > second && number < 4 * second;
      }
      seen.insert(number);
    }
    ++values.nonempty_count;
  }
  const auto are_consecutive = [](double a, double b) { return b - a == 1; };
  values.is_counter =
      values.integer_count == values.number_count && !values.is_text() &&
      (seen.size() == 1 || std::ranges::adjacent_find(seen, are_consecutive) != seen.end());
  return values;
}

struct ColumnName {
  explicit ColumnName(std::string_view name)
      : tokens(tokenize_name(name.substr(find_parameter_prefix(name).size()))) {
    joined = join(tokens, "");
    const auto remove_suffix = [&](std::string_view suffixes) {
      const bool has_suffix = tokens.size() > 1 && is_among(tokens.back(), suffixes);
      return join(std::span(tokens).first(tokens.size() - has_suffix), "");
    };
    stem = remove_suffix(kIdSuffixes);
    stem_without_unit = remove_suffix(kTimeSuffixes);
    is_numbered = stem != joined;
  }

  bool matches(std::string_view names) const {
    return is_among(stem, names) || is_among(joined, names);
  }
  bool matches_without_unit(std::string_view names) const {
    return matches(names) || is_among(stem_without_unit, names);
  }
  bool has_token(std::string_view any) const {
    return std::ranges::any_of(tokens,
                               [&](const std::string& word) { return is_among(word, any); });
  }

  std::vector<std::string> tokens;
  std::string joined;
  /// Without `id` and the like, and without a unit of time.
  std::string stem;
  std::string stem_without_unit;
  bool is_numbered = false;
};

ColumnKind classify_counter(const ColumnName& name, const ColumnStatistics& values) {
  const bool is_discrete = values.integer_count == values.number_count;
  const bool is_counter = values.is_counter || (name.is_numbered && is_discrete);
  const bool is_seed = name.matches("seedset seedvalue randomstate rng rngrun") ||
                       (name.stem.ends_with("seed") && !name.has_token("n num"));
  if (is_seed && is_discrete) return ColumnKind::seed;
  if (name.matches(kStepNames) && is_discrete && !values.is_text()) return ColumnKind::step;
  if (name.matches(kReplicationNames) && (is_counter || values.is_text()))
    return ColumnKind::replication;
  if (name.matches("iteration iter") && is_counter) return ColumnKind::iteration;
  // Without an `id` suffix, these names denote factors as often as runs.
  const bool has_run_name =
      name.matches(kRunNames) && !is_among(name.joined, "job task row record");
  if (has_run_name && (is_counter || name.matches("run"))) return ColumnKind::run;
  if (name.matches(kAgentNames) && is_counter) return ColumnKind::agent;
  if (!is_discrete) return ColumnKind::ordinary;
  if (name.matches(kIdSuffixes) && (values.is_counter || values.is_text() || name.matches("id"))) {
    return ColumnKind::id;
  }
  const bool has_label_name =
      name.matches(kLabelNames) || name.matches(kRunNames) || name.is_numbered;
  const bool has_label_values = values.is_counter || values.is_text() || name.has_token("id");
  return has_label_name && has_label_values ? ColumnKind::label : ColumnKind::ordinary;
}

ColumnKind classify_column(std::string_view header_name, const ColumnStatistics& values) {
  if (values.nonempty_count == 0) return ColumnKind::empty;
  const ColumnName name(header_name);
  const bool is_parameter = !find_parameter_prefix(header_name).empty();
  const ColumnKind counter = classify_counter(name, values);
  if (counter == ColumnKind::seed || name.stem.ends_with("attrsseed")) return ColumnKind::seed;
  if (is_parameter) return counter == ColumnKind::replication ? counter : ColumnKind::ordinary;
  if (!find_prefix(header_name, {"metrics.", "metrics/", "result.", "results.", "output.",
                                 "outputs.", "summary.", "tags.", "user_attrs_", "system_attrs_"})
           .empty()) {
    return ColumnKind::result;
  }
  const bool has_time_token = name.has_token("time timestamp datetime date start end created ts");
  if (name.matches_without_unit("timestamp") ||
      (has_time_token && values.unix_time_count == values.nonempty_count) ||
      (name.matches_without_unit(kTimestampNames) && values.is_text() &&
       values.date_count + values.duration_count > 0) ||
      values.datetime_count == values.nonempty_count) {
    return ColumnKind::timestamp;
  }
  // `cpu` alone may be a count or a model, and `cpu_s` is neither.
  if (name.matches_without_unit(kElapsedTimeNames) && !name.matches("cpu wall"))
    return ColumnKind::elapsed_time;
  if (counter != ColumnKind::ordinary) return counter;
  if (name.matches_without_unit(kTimeNames) && !values.is_text()) return ColumnKind::time;
  if (name.matches_without_unit(kDurationNames) ||
      (has_time_token && values.duration_count == values.nonempty_count))
    return ColumnKind::duration;
  const bool is_metadata =
      (name.matches(kMetadataNames) && values.is_text()) ||
      (name.matches(kProcessNames) && values.integer_count == values.nonempty_count);
  return is_metadata ? ColumnKind::metadata : ColumnKind::ordinary;
}

}  // namespace

std::vector<std::string> tokenize_name(std::string_view name) {
  std::vector<std::string> words;
  char previous = ' ';
  const auto is_lowercase = [](char c) { return c >= 'a' && c <= 'z'; };
  const auto is_uppercase = [](char c) { return c >= 'A' && c <= 'Z'; };
  const auto is_token_character = [&](char c) {
    return is_lowercase(c) || is_uppercase(c) || is_digit(c) || (c & 0x80) != 0;
  };
  for (const char c : name) {
    if (c == '#') words.emplace_back("number");
    if (is_token_character(c)) {
      if (!is_token_character(previous) || (is_uppercase(c) && is_lowercase(previous)))
        words.emplace_back();
      words.back() += to_lower({&c, 1});
    }
    previous = c;
  }
  return words;
}

std::string_view find_parameter_prefix(std::string_view name) {
  return find_prefix(name, {"params_", "param_", "params.", "param.", "parameters.", "config/",
                            "config.", "inputs.", "input.", "factors.", "settings."});
}

std::vector<ColumnKind> classify_columns(const Table& table) {
  std::vector<ColumnKind> kinds;
  for (const std::string& name : table.columns()) {
    kinds.push_back(classify_column(name, compute_column_statistics(table, kinds.size())));
  }
  return kinds;
}

}  // namespace sonde
