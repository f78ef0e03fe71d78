#include <fmt/format.h>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/goal_answer.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/commands/shared/table_arguments.h"

namespace sonde::commands {
namespace {

constexpr std::int64_t kMaxSamples = 1'000'000;

Result run_calibrate(const Arguments& arguments, const Session& session) {
  const OptimumOptions options{.draws = static_cast<std::size_t>(
                                   arguments.get_integer("samples", 1, kMaxSamples).value_or(0))};
  if (options.draws > 0 && arguments.has("json")) {
    throw InputError("--samples writes CSV; give only one of --samples and --json");
  }
  const SnapshotPtr study = read_study(arguments, session);
  const Goal& goal = *study->config.policy.goal;
  if (goal.command().name != "calibrate") {
    throw InputError(
        fmt::format("the study has no observations to match; add `goal: {{match: {{{0}: VALUE}}}}` "
                    "to the study "
                    "file, or pass --set 'goal={{match: {{{0}: VALUE}}}}'",
                    make_printable(study->config.output_names().front())));
  }
  Answer answer = compute_goal_answer(*study, goal, options, arguments, session);
  Result result = make_result(std::move(answer.document));
  if (options.draws == 0) return result;
  result.format = Result::Format::table;
  result.table = [study, draws = std::move(answer.draws)](RowWriter& rows) {
    rows.row(study->config.factor_names());
    for (const Point& draw : draws) {
      write_point(study->config.space, draw, rows);
      rows.end_row();
    }
  };
  return result;
}

}  // namespace

Command calibrate_command() {
  return {
      .name = "calibrate",
      .topic = Topic::results,
      .summary = "Find the settings that fit what was observed",
      .description =
          "For a study with goal.match, gives each factor's mean and 95% interval over the "
          "settings "
          "that could have produced the observations. These count as one run of the real system, "
          "and every allowed setting as equally likely beforehand.\n\n"
          "It says so if no setting can produce them, or if they cannot tell factors apart.",
      .operands = {make_study_operand()},
      .options = make_study_options(
          {{"samples", "N", "write N settings, drawn by how well they fit, as CSV"},
           make_given_option(),
           make_json_option()}),
      .examples = {{"sonde calibrate study.yaml",
                    "Say which settings fit the study's observations."},
                   {"sonde calibrate study.yaml --samples 1000",
                    "Draw settings, to predict from or to plot."}},
      .run = run_calibrate};
}

}  // namespace sonde::commands
