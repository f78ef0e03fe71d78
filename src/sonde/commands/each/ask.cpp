#include "sonde/commands/shared/study_arguments.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/study/disk/writer.h"

namespace sonde::commands {
namespace {

void write_requested_runs(const StudyConfig& config, std::span<const Run> runs, RowWriter& rows) {
  rows.text("run");
  for (const Factor& factor : config.space.factors) rows.text(factor.name);
  rows.text("fidelity").text("replication").text("seed").end_row();
  for (const Run& run : runs) {
    rows.integer(run.id);
    write_point(config.space, run.point, rows);
    rows.text(config.fidelities[run.fidelity].name).integer(run.replication).integer(run.seed);
    rows.end_row();
  }
}

Result run_ask(const Arguments& arguments, const Session& session) {
  constexpr int kMaxAskedRuns = 1'000'000;
  const std::optional<std::int64_t> requested = arguments.get_integer("runs", 1, kMaxAskedRuns);
  StudyWriter writer(get_study_source(arguments), {.force = arguments.has("force")}, session.warn);
  Study& study = writer.study();
  study.mark_external_runs();

  const auto count_missing_runs = [&] {
    return static_cast<int>(requested.value_or(1) - study.totals().all.pending);
  };
  std::optional<StopReason> limit;
  if (count_missing_runs() > 0) study.try_refit();
  while (count_missing_runs() > 0 && !limit) {
    limit = study.plan_batch(requested ? std::optional(count_missing_runs()) : std::nullopt);
  }
  // Pending runs come first, so a repeated `ask` gives the same runs.
  std::size_t run_count = requested ? *requested : study.count_released_runs();
  if (run_count == 0) run_count = study.totals().all.pending;
  const std::vector<Run> runs = study.release_runs(run_count);
  if (!limit && runs.size() < run_count) limit = StopReason::budget;
  if (runs.empty()) study.set_stopped(limit);
  writer.commit();
  study.sync();

  Result result{.data = make_constant_data(
                    {{"runs", runs.size()},
                     {"stopped", limit ? Json(get_enum_name(kStopReasons, *limit)) : Json()}}),
                .table = [config = study.config(),
                          runs](RowWriter& rows) { write_requested_runs(config, runs, rows); },
                .format = Result::Format::table};
  if (limit == StopReason::precision) {
    result.footnote =
        "No further runs: the precision under `stop` is reached. Ask for a finer one to go on.";
  } else if (limit) {
    result.footnote =
        "No further runs: the budget or the design is at its end. --budget RUNS extends the study.";
  }
  return result;
}

}  // namespace

Command ask_command() {
  return {
      .name = "ask",
      .topic = Topic::own_data,
      .summary = "Write the next runs as CSV, to be made elsewhere",
      .description =
          "Writes run, the factors, fidelity, replication and seed. Add a column for each "
          "output and hand the table to `sonde tell`. The runs stay pending until then, so "
          "asking again gives the same ones. A study that is at its end gives the header alone.",
      .operands = {make_study_operand()},
      .options = make_study_options({
          {"runs", "N", "how many; by default the pending runs, or else one batch", 'n'},
          {"budget", "RUNS", "the runs to make in all, in place of budget.runs"},
          {"seed", "N", "in place of the study's seed"},
          make_force_option(),
          make_rename_option(),
      }),
      .examples = {{"sonde ask study.yaml --runs 20 > todo.csv", "Get 20 runs to make."}},
      .run = run_ask};
}

}  // namespace sonde::commands
