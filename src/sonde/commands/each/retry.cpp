#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/run_editing/run_editing.h"
#include "sonde/commands/shared/study_arguments.h"

namespace sonde::commands {
namespace {

Result run_retry(const Arguments& arguments, const Session& session) {
  StudyWriter writer = open_for_run_editing(arguments, session);
  const std::vector<const Run*> chosen = select_runs(arguments, writer);
  const auto is_good = [](const Run* run) { return run->result.status == RunStatus::ok; };
  if (arguments.operands.size() > 1 && !chosen.empty() && std::ranges::all_of(chosen, is_good)) {
    throw InputError(fmt::format(
        "none of the runs {} failed, and a good run is never made again. To have others made in "
        "their place, use `sonde discard`.",
        make_printable(arguments.operands[1])));
  }

  std::vector<std::int64_t> changed;
  long long forbidden = 0;
  for (const Run* run : chosen) {
    if (run->result.status != RunStatus::failed || writer.study().find_run(run->id) == nullptr)
      continue;
    if (!writer.study().config().space.allows(run->point)) {
      ++forbidden;
      continue;
    }
    writer.store().edit_runs().retry(*run);
    changed.push_back(run->id);
  }
  if (forbidden > 0) {
    session.warn(fmt::format("left {} that the ranges or restrictions no longer allow.",
                             pluralize(forbidden, "failed run")));
  }
  Study& study = writer.reload(session.warn);
  if (!changed.empty()) study.reopen(changed.back());
  writer.commit();
  const bool runs_itself = study.config().has_simulator();
  return make_run_editing_result(
      study, changed, "Made pending again",
      fmt::format("`sonde {} {}` {} them first.", runs_itself ? "run" : "ask",
                  quote_study_arguments(arguments), runs_itself ? "makes" : "gives"));
}

}  // namespace

Command retry_command() {
  return {
      .name = "retry",
      .topic = Topic::run,
      .summary = "Make failed runs pending again",
      .description =
          "For when the simulator has been fixed. Each run keeps its number, its seed and the "
          "record of its failure, and costs no more budget. A region that the design had left "
          "is open again. With neither RUNS nor --where, every failed run is retried.",
      .operands = {make_study_operand(), make_runs_operand()},
      .options = make_run_editing_options(),
      .examples = {{"sonde retry study.yaml", "Retry every failed run at the next `sonde run`."},
                   {"sonde retry study.yaml --where 'rate < 1.2'", "Retry those in a corner."}},
      .run = run_retry};
}

}  // namespace sonde::commands
