#include <fmt/format.h>

#include "sonde/base/error.h"
#include "sonde/commands/run_editing/run_editing.h"
#include "sonde/commands/shared/study_arguments.h"

namespace sonde::commands {
namespace {

Result run_discard(const Arguments& arguments, const Session& session) {
  const bool undo = arguments.has("undo");
  if (!undo && arguments.operands.size() < 2 && !arguments.has("where")) {
    throw InputError("say which runs to discard: RUNS, such as 40-60, or --where FORMULA");
  }
  StudyWriter writer = open_for_run_editing(arguments, session);
  std::vector<std::int64_t> changed;
  for (const Run* run : select_runs(arguments, writer)) {
    const bool is_discarded = writer.study().find_run(run->id) == nullptr;
    if (is_discarded != undo || run->result.status == RunStatus::pending) continue;
    writer.store().edit_runs().set_discarded(run->id, !undo);
    changed.push_back(run->id);
  }
  Study& study = writer.reload(session.warn);
  if (!changed.empty()) study.reopen();

  // Otherwise the next `run` or `ask` refits, and until then --undo restores the identical model.
  const bool from_tables = !study.progress().has_planned_runs;
  if (!changed.empty() && study.totals().all.pending == 0) {
    if (undo || from_tables) study.try_refit();
    study.set_stopped(study.check_stop_rules());
  }
  // After the fit, so that a kill leaves either all of the change or none.
  writer.commit();
  std::string next_step = "`--undo` brings them back.";
  if (study.config().has_simulator()) {
    next_step = fmt::format("`sonde run {}` spends their budget anew, and ",
                            quote_study_arguments(arguments)) +
                next_step;
  }
  return undo ? make_run_editing_result(study, changed, "Brought back", "")
              : make_run_editing_result(study, changed, "Discarded", next_step);
}

}  // namespace

Command discard_command() {
  return {
      .name = "discard",
      .topic = Topic::run,
      .summary = "Drop faulty runs from the model, or bring them back",
      .description =
          "The runs stay in the database, marked as discarded. They leave the model and the "
          "counts, and their budget returns. Given both RUNS and --where, a run must meet both.",
      .operands = {make_study_operand(), make_runs_operand()},
      .options = make_run_editing_options(
          {{"undo", "", "bring discarded runs back; all of them, unless some are chosen"}}),
      .examples = {{"sonde discard study.yaml 40-60", "Drop the runs of a bad afternoon."},
                   {"sonde discard study.yaml --where 'wait > 1e6'", "Drop absurd results."}},
      .run = run_discard};
}

}  // namespace sonde::commands
