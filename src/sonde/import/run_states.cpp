#include "sonde/import/run_states.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/import/row_groups.h"
#include "sonde/import/tidy.h"
#include "sonde/space/expression_lexer.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

enum class RunState { ok, failed, unfinished };

constexpr std::string_view kSuccessWords =
    "ok okay good success successful succeeded done complete completed finished passed pass "
    "converged valid normal";
constexpr std::string_view kFailedWords =
    "error errored exception timeout timedout crashed crash killed aborted diverged notconverged "
    "oom outofmemory nodefail segfault";
// These may describe either the run or the simulated system.
constexpr std::string_view kVerdictWords = "failed fail failure invalid";
constexpr std::string_view kUnfinishedWords =
    "pruned stopped earlystopped abandoned cancelled canceled interrupted preempted incomplete "
    "unfinished skipped discarded running waiting pending paused queued scheduled staged candidate";
// Names of boolean columns. A noun, such as `failure` or `timeout`, may be a factor instead.
constexpr std::string_view kSuccessFlags =
    "ok success successful succeeded done completed finished converged valid";
constexpr std::string_view kFailureFlags =
    "failed error errored timedout crashed killed aborted diverged pruned";
// Success in Ray Tune, but failure in a column that also has a word of kSuccessWords.
constexpr std::string_view kTerminatedWord = "terminated";

// `TrialState.PRUNED` is pruned, and `failed: out of disk` failed.
std::string normalize_state(std::string_view cell) {
  cell = cell.substr(0, cell.find_first_of(":("));
  if (cell.find(' ') == std::string_view::npos && !cell.ends_with('.')) {
    cell.remove_prefix(cell.rfind('.') + 1);
  }
  return join(tokenize_name(cell), "");
}

std::optional<bool> read_flag(std::string_view cell) {
  const std::optional<double> number = parse_number(cell);
  return number == 0 || number == 1 ? std::optional(number == 1) : parse_boolean(cell);
}

struct StateCounts {
  std::size_t nonempty_count = 0;
  std::size_t success_count = 0;
  std::size_t terminated_count = 0;
  std::size_t unsuccessful_count = 0;
  /// The unsuccessful states that are unlikely to be factor levels.
  std::size_t failure_count = 0;
  std::size_t boolean_count = 0;
  std::size_t flag_count = 0;
  std::size_t number_count = 0;
};

StateCounts count_states(const Table& table, std::size_t column) {
  StateCounts counts;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const std::string_view cell = table.cell(row, column);
    if (is_missing(cell)) continue;
    const std::string word = normalize_state(cell);
    ++counts.nonempty_count;
    counts.success_count += is_among(word, kSuccessWords);
    counts.terminated_count += word == kTerminatedWord;
    const bool is_failure = is_among(word, kFailedWords) || is_among(word, kVerdictWords);
    counts.unsuccessful_count += is_failure || is_among(word, kUnfinishedWords);
    counts.failure_count += is_failure || word == "pruned";
    counts.boolean_count += parse_boolean(cell).has_value();
    counts.flag_count += read_flag(cell).has_value();
    counts.number_count += table.is_number(row, column);
  }
  return counts;
}

bool is_named_in(const RowOptions& options, const std::string& column) {
  return std::ranges::any_of(options.conditions, [&](const std::string& condition) {
    return std::ranges::any_of(formula::tokenize(condition), [&](const formula::Token& token) {
      return token.kind == formula::TokenKind::name && fold_name(token.text) == fold_name(column);
    });
  });
}

std::optional<StateFormat> infer_state_format(const Table& table, std::size_t column,
                                              bool& has_success_word) {
  std::vector<std::string> words = tokenize_name(table.columns()[column]);
  if (words.size() > 1 && is_among(words[0], "is has run trial job sim"))
    words.erase(words.begin());
  const std::string name = join(words, "");
  const bool is_code = is_among(name, "exitcode exitstatus exit returncode retcode errorcode");
  const bool is_error = is_among(name, "error errormessage errormsg exception traceback");
  const bool is_success_flag = is_among(name, kSuccessFlags);
  const bool is_failure_flag = is_among(name, kFailureFlags);
  const bool is_state = !words.empty() && is_among(words.back(), "status state outcome result") &&
                        !is_among(words[0], "initial init start");
  const bool may_hold_state =
      is_among(name,
               "status state outcome result exit end flag note notes comment "
               "comments remark remarks message termination reason stopreason "
               "exitreason endreason finishreason terminationreason");
  if (!may_hold_state && !is_code && !is_error && !is_success_flag && !is_failure_flag && !is_state)
    return std::nullopt;

  const StateCounts counts = count_states(table, column);
  has_success_word = counts.success_count > 0;
  const bool is_status = fold_name(table.columns()[column]) == "status";
  if (counts.nonempty_count == 0) return std::nullopt;
  if (is_code && counts.number_count == counts.nonempty_count) return StateFormat::exit_code;
  if (is_status && counts.boolean_count == counts.nonempty_count) return StateFormat::success_flag;
  // Ray Tune leaves `done` false in the last row of most good trials.
  if (name == "done" && counts.flag_count == counts.nonempty_count) return StateFormat::ignored;
  if ((is_success_flag || is_failure_flag) && counts.flag_count == counts.nonempty_count) {
    return is_success_flag ? StateFormat::success_flag : StateFormat::failure_flag;
  }
  const bool has_empty_cells = counts.nonempty_count < table.row_count();
  if (is_error && counts.number_count == 0 && has_empty_cells) return StateFormat::error_message;
  const bool has_successful_rows =
      counts.success_count + counts.terminated_count > 0 || has_empty_cells;
  const bool is_mostly_recognized =
      2 * (counts.success_count + counts.terminated_count + counts.unsuccessful_count) >
      counts.nonempty_count;
  if (is_status || (is_state && has_successful_rows && is_mostly_recognized))
    return StateFormat::words;
  return may_hold_state && counts.failure_count > 0 ? std::optional(StateFormat::free_text)
                                                    : std::nullopt;
}

RunState read_state(const Table& table, std::size_t row, const StateColumn& column) {
  const std::size_t index = table.require_column(column.name);
  const std::string_view cell = table.cell(row, index);
  if (is_missing(cell) || column.format == StateFormat::ignored) return RunState::ok;
  const auto fail_if = [](bool is_failed) { return is_failed ? RunState::failed : RunState::ok; };
  if (column.format == StateFormat::error_message) return RunState::failed;
  if (column.format == StateFormat::exit_code)
    return fail_if(table.read_number_or_nan(row, index) != 0);
  if (column.format == StateFormat::success_flag || column.format == StateFormat::failure_flag) {
    const bool is_bad = read_flag(cell) == (column.format == StateFormat::failure_flag);
    if (is_bad && tokenize_name(column.name).back() == "pruned") return RunState::unfinished;
    return fail_if(is_bad && !column.is_simulated_outcome);
  }
  const std::string word = normalize_state(cell);
  if (word == kTerminatedWord) return fail_if(column.has_success_word);
  if (is_among(word, kUnfinishedWords)) return RunState::unfinished;
  if (is_among(word, kVerdictWords)) return fail_if(!column.is_simulated_outcome);
  if (is_among(word, kFailedWords)) return RunState::failed;
  if (is_among(word, kSuccessWords) || column.format == StateFormat::free_text) return RunState::ok;
  table.fail(row, index,
             fmt::format("'{}' is not `ok` or `failed`; correct it, choose the good rows by this "
                         "column with --where, or rename the column if it means something else",
                         make_printable(cell)));
}

// A run that failed leaves its outputs empty or at a placeholder. If instead the rows marked "fail"
// have results, dropping them would condition every estimate on success. A run's own `status` or
// `state` is taken literally, unless its opposite is "pass".
bool is_simulated_outcome(const Table& table, const StateColumn& column,
                          const std::set<std::size_t>& outputs) {
  const std::size_t index = table.require_column(column.name);
  const std::vector<std::string> words = tokenize_name(column.name);
  const bool is_flag =
      column.format == StateFormat::success_flag || column.format == StateFormat::failure_flag;
  const bool is_run_status = is_among(words.back(), "status state");
  if (column.format == StateFormat::error_message) return false;
  if (is_flag && !is_among(words.back(), kVerdictWords) && !words.back().starts_with("succe"))
    return false;
  bool is_named_result = is_among(words.back(), "outcome result");
  std::size_t marked_count = 0;
  std::vector<std::vector<double>> results;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const std::string word = normalize_state(table.cell(row, index));
    is_named_result |= word.starts_with("pass");
    if (is_flag ? read_state(table, row, column) != RunState::failed
                : !is_among(word, kVerdictWords))
      continue;
    ++marked_count;
    std::vector<double> values;
    values.reserve(outputs.size());
    for (const std::size_t output : outputs)
      values.push_back(table.read_number_or_nan(row, output));
    if (std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
      results.push_back(values);
  }
  if (2 * results.size() <= marked_count) return false;
  return is_named_result ||
         (!is_run_status && std::ranges::count(results, results[0]) < std::ssize(results));
}

}  // namespace

std::vector<StateColumn> infer_state_columns(Table& table, const RequiredColumns& required_columns,
                                             const RowOptions& options) {
  const std::set<std::size_t> required = find_columns(table, required_columns.list_all());
  const bool has_run_ids = required_columns.has_run_ids && table.find_column("run");
  std::vector<StateColumn> columns;
  for (std::size_t index = 0; index < table.columns().size(); ++index) {
    StateColumn column{table.columns()[index]};
    if (required.contains(index) || !find_parameter_prefix(column.name).empty()) continue;
    const std::optional<StateFormat> format =
        infer_state_format(table, index, column.has_success_word);
    if (!format) continue;
    // In the results of `ask`, a column such as `crashed` is one more output.
    const bool is_ignored =
        is_named_in(options, column.name) || (has_run_ids && fold_name(column.name) != "status");
    column.format = is_ignored ? StateFormat::ignored : *format;
    column.is_simulated_outcome =
        !is_ignored &&
        is_simulated_outcome(table, column, find_columns(table, required_columns.outputs));
    if (column.is_simulated_outcome) {
      table.add_note(fmt::format(
          "the rows that {} marks as failures have results, so it was read as a simulated "
          "outcome and they were used; --where can exclude them.",
          make_printable(column.name)));
    }
    columns.push_back(std::move(column));
  }
  return columns;
}

void erase_unfinished_rows(Table& table, std::span<const StateColumn> columns) {
  for (const StateColumn& column : columns) {
    std::set<std::string> states;
    const std::vector<std::size_t> lines = table.erase_rows_if([&](std::size_t row) {
      const bool is_unfinished = read_state(table, row, column) == RunState::unfinished;
      if (is_unfinished) states.emplace(table.cell(row, table.require_column(column.name)));
      return is_unfinished;
    });
    if (lines.empty()) continue;
    const std::string reason =
        fmt::format("{} is {}", make_printable(column.name),
                    make_printable(join(std::vector(states.begin(), states.end()), " or ")));
    if (table.row_count() == 0) {
      throw InputError(fmt::format(
          "{}: no run is finished, since {} in each; to use some, choose them with --where",
          table.source(), reason));
    }
    table.add_note(fmt::format("left out {}, whose {} ({}).",
                               pluralize(lines.size(), "unfinished run"), reason,
                               format_line_numbers(lines)));
  }
}

std::string get_failure_cause(const Table& table, std::span<const StateColumn> columns,
                              std::size_t row) {
  for (const StateColumn& column : columns) {
    if (read_state(table, row, column) != RunState::failed) continue;
    if (fold_name(column.name) == "status") return "marked as failed";
    return fmt::format("{} is {}", make_printable(column.name),
                       make_printable(table.cell(row, table.require_column(column.name)), 60));
  }
  return {};
}

}  // namespace sonde
