#include "sonde/study/disk/run.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/commands/status/status.h"

namespace sonde::commands {
namespace {

constexpr std::size_t kMaxErrorsShown = 3;

/// How much of the budget is spent, from 0 to 1, by whichever limit is nearest.
double compute_budget_fraction(const Study& study) {
  const RunCounts& runs = study.totals().all;
  Budget budget = study.config().policy.budget;
  if (study.config().policy.design.criterion == Criterion::none && runs.pending > 0) {
    budget.runs = runs.finished() + runs.pending;
  }
  const auto compute_fraction = [](auto spent, const auto& limit) {
    return limit ? static_cast<double>(spent) / static_cast<double>(*limit) : 0;
  };
  // Runs or cost that are left over once the points are spent go to replications.
  const bool counts_points = !budget.runs && !budget.cost && !study.history().empty();
  return std::min(
      1.0,
      std::max(
          {compute_fraction(runs.finished(), budget.runs),
           compute_fraction(study.totals().cost(study.compute_fidelity_costs()), budget.cost),
           compute_fraction(study.progress().elapsed_seconds, budget.seconds),
           compute_fraction(counts_points ? study.history().back().points : 0, budget.points)}));
}

std::string format_latest_errors(const Study& study) {
  const std::vector<OutputOptions>& outputs = study.config().outputs;
  std::string text = "rmse";
  for (std::size_t k = 0; k < std::min(outputs.size(), kMaxErrorsShown); ++k) {
    text += outputs.size() > 1 ? " " + make_printable(outputs[k].name, 20) + "=" : " ";
    text += format_rounded(study.history().back().rmse[k]);
  }
  return text;
}

/// When this driver began, for the time left.
struct ProgressStart {
  double fraction = 0;
  double seconds = 0;
};

std::string describe_progress(const Study& study, const ProgressStart& start) {
  const RunCounts& runs = study.totals().all;
  const Budget& budget = study.config().policy.budget;
  std::vector<std::string> parts{budget.runs
                                     ? fmt::format("{}/{} runs", runs.finished(), *budget.runs)
                                     : pluralize(runs.finished(), "run")};
  if (runs.failed > 0) parts.push_back(fmt::format("{} failed", runs.failed));
  if (budget.cost) {
    parts.push_back(fmt::format("cost {}/{}",
                                format_rounded(study.totals().cost(study.compute_fidelity_costs())),
                                format_rounded(*budget.cost)));
  }
  if (!study.history().empty()) {
    parts.push_back(pluralize(study.history().back().points, "point"));
    parts.push_back(format_latest_errors(study));
  }
  const double fraction = compute_budget_fraction(study);
  if (fraction > start.fraction && fraction < 1) {
    const double seconds = study.progress().elapsed_seconds - start.seconds;
    parts.push_back(format_duration(seconds * (1 - fraction) / (fraction - start.fraction)) +
                    " left");
  }
  return join(parts);
}

/// Shows a bar, or a line for each batch.
void add_progress_callbacks(const Session& session, RunOptions& options) {
  const auto start = std::make_shared<ProgressStart>();
  options.on_start = [&session, start](const Study& study) {
    *start = {compute_budget_fraction(study), study.progress().elapsed_seconds};
    const RunCounts& runs = study.totals().all;
    if (study.runs().empty()) return;
    session.note(fmt::format("Resuming {} with {} and {} pending.",
                             make_printable(study.config().name),
                             pluralize(runs.finished(), "finished run"), runs.pending));
  };
  options.drive_options.on_progress = [&session, start](const Study& study) {
    if (session.progress_bar)
      session.progress_bar(compute_budget_fraction(study), describe_progress(study, *start));
  };
  options.drive_options.on_fit = [&session, start](const Study& study) {
    if (!session.log) return;
    session.log(fmt::format("batch {}: {}", study.history().back().batch,
                            describe_progress(study, *start)));
  };
}

Result run_run(const Arguments& arguments, const Session& session) {
  const bool quiet = arguments.has("quiet");
  RunOptions options{.force = arguments.has("force"),
                     .drive_options = {.keep_going = arguments.has("keep-going")}};
  options.make_executor = session.make_executor;
  if (session.make_executor) {
    options.function_takes_seed = session.passes_seed;
    std::vector<SourceFile>& files = options.simulator_files.emplace();
    for (const auto& [name, checksum] : session.checksums) files.push_back({name, checksum});
  }
  if (session.catch_interrupts) options.drive_options.interrupt = &session.catch_interrupts();
  if (!quiet) add_progress_callbacks(session, options);
  const RunSummary summary = run_study(get_study_source(arguments), options, session.warn);
  if (summary.interrupted) {
    const std::string stored = "Every finished run is stored, and the same command resumes.";
    return {
        .status = Result::TerminationStatus::interrupted,
        .footnote = "Interrupted. " + (summary.store_error.empty() ? stored : summary.store_error)};
  }
  Result result = make_brief_status(summary.study, session, quote_study_arguments(arguments));
  if (quiet) result.text = make_constant_text("");
  return result;
}

}  // namespace

Command run_command() {
  return {
      .name = "run",
      .topic = Topic::run,
      .summary = "Start or resume a study",
      .description =
          "Runs a pilot, then batch after batch where the model gains most, until the budget is "
          "spent or the stop rule is met. Each result is stored as it arrives: stop the study at "
          "any moment, and the same command resumes it. A larger budget extends a finished study.",
      .operands = {make_study_operand()},
      .options = make_study_options({
          {"budget", "RUNS", "the runs to make in all, in place of budget.runs"},
          {"jobs", "N",
           "the runs to make side by side; unlike executor.jobs, it never changes them", 'j'},
          {"seed", "N", "in place of the study's seed"},
          {"quiet", "", "show only warnings and errors", 'q'},
          {"keep-going", "", "take a streak of failed runs as data, and not as an outage"},
          make_force_option(),
          make_rename_option(),
      }),
      .examples = {{"sonde run study.yaml --jobs 4", "Start or resume, four runs at a time."},
                   {"sonde run study.yaml --budget 1000", "Extend the study to 1,000 runs."}},
      .run = run_run};
}

}  // namespace sonde::commands
