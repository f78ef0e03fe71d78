#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/base/parallel.h"
#include "sonde/base/text.h"
#include "sonde/commands/command.h"
#include "sonde/experiment/exports.h"
#include "sonde/experiment/result_files.h"
#include "sonde/experiment/runner.h"
#include "sonde/study/driver.h"

namespace sonde::commands {
namespace {

struct ExperimentInterrupted : std::exception {};

/// A bar, or a line for each tenth of the trials.
class ExperimentProgress {
 public:
  explicit ExperimentProgress(const Session& session) : session_(session) {}

  void operator()(const experiment::Progress& progress) {
    if (!std::exchange(started_, true) && progress.resumed > 0) {
      session_.note(
          fmt::format("Resuming: {} of {} trials were done before (--fresh does them again).",
                      progress.resumed, progress.trials));
    }
    const double fraction =
        static_cast<double>(progress.done) / static_cast<double>(progress.trials);
    if (progress.done == progress.resumed) {
      trials_started_ = Clock::now();
      if (session_.progress_bar)
        session_.progress_bar(fraction, fmt::format("finding the truth at {} more points",
                                                    progress.pending_truth_count));
      return;
    }
    const double seconds = std::chrono::duration<double>(Clock::now() - trials_started_).count();
    const double left = seconds * static_cast<double>(progress.trials - progress.done) /
                        static_cast<double>(progress.done - progress.resumed);
    const std::string text =
        fmt::format("{} of {} trials, {} so far, about {} left", progress.done, progress.trials,
                    format_duration(seconds), format_duration(left));
    if (session_.progress_bar) session_.progress_bar(fraction, text);
    const std::size_t tenths = 10 * progress.done / progress.trials;
    if (session_.log && tenths > std::exchange(tenths_logged_, tenths)) session_.log(text);
  }

 private:
  using Clock = std::chrono::steady_clock;

  const Session& session_;
  bool started_ = false;
  Clock::time_point trials_started_;
  std::size_t tenths_logged_ = 0;
};

experiment::Experiment load_named_experiment(const Arguments& arguments) {
  experiment::LoadOptions options{
      .overrides = arguments.get_all("set"),
      .repeats = arguments.get_integer("repeats", 1, experiment::kMaxRepeats),
      .settings = arguments.get_all("setting"),
      .methods = arguments.get_all("method")};
  if (const auto seed = arguments.get_integer("seed", 0)) {
    options.overrides.push_back(fmt::format("seed={}", *seed));
  }
  return experiment::load_experiment(arguments.operands[0], options);
}

/// The thread count is process-wide, so the caller's value is restored.
class ScopedThreadCount {
 public:
  explicit ScopedThreadCount(std::optional<std::int64_t> threads) {
    if (!threads) return;
    before_ = get_thread_count();
    set_thread_count(static_cast<int>(*threads));
  }
  ~ScopedThreadCount() {
    if (before_) set_thread_count(*before_);
  }
  ScopedThreadCount(const ScopedThreadCount&) = delete;
  ScopedThreadCount& operator=(const ScopedThreadCount&) = delete;

 private:
  std::optional<int> before_;
};

Result run_experiment(const Arguments& arguments, const Session& session) {
  if (arguments.has("json") && arguments.has("csv")) {
    throw InputError("give --json or --csv, not both; the output directory gets both anyway");
  }
  const ScopedThreadCount threads(arguments.get_integer("jobs", 1, 1024));
  const experiment::Experiment plan = load_named_experiment(arguments);
  const std::filesystem::path directory = arguments.get_text("out").value_or(
      std::filesystem::path(arguments.operands[0]).stem().string() + ".results");

  const bool force = arguments.has("force");
  if (!force) experiment::require_own_files(directory);

  experiment::RunOptions options{.directory = directory, .fresh = arguments.has("fresh")};
  if (session.catch_interrupts) {
    options.checkpoint = [&interrupt = session.catch_interrupts()] {
      if (interrupt.request != Interrupt::Request::none) throw ExperimentInterrupted();
    };
  }
  if (!arguments.has("quiet")) options.on_progress = ExperimentProgress(session);
  std::vector<experiment::SettingRecords> records;
  try {
    records = experiment::run_experiment(plan, options);
  } catch (const ExperimentInterrupted&) {
    return {.status = Result::TerminationStatus::interrupted,
            .footnote = "Interrupted. Every finished trial is kept, and the same command resumes."};
  }

  std::vector<experiment::SettingResult> results;
  results.reserve(records.size());
  for (std::size_t s = 0; s < records.size(); ++s) {
    results.push_back(experiment::summarize_setting(plan, plan.settings[s], records[s]));
  }
  Document document = experiment::make_document(plan, results);
  for (const std::string& warning : document.warnings) session.warn(warning);
  experiment::write_results(directory, plan, records, results, force);
  Result result = make_result(std::move(document));
  if (arguments.has("csv"))
    result.text = make_constant_text(experiment::format_results_csv(plan, results));
  if (std::ranges::all_of(results, [](const auto& r) { return r.quantities.empty(); })) {
    result.status = Result::TerminationStatus::unanswered;
  }
  if (!arguments.has("quiet"))
    result.footnote = "Tables and plots are in " + make_printable(directory.string());
  return result;
}

}  // namespace

Command experiment_command() {
  return {
      .name = "experiment",
      .topic = Topic::other,
      .summary = "Compare designs and models against a known truth",
      .description =
          "Repeats each method of an experiment file on shared random numbers, and gives its "
          "errors "
          "with standard errors, paired tests and any published figures. Tables and SVG plots go "
          "to a directory, with a journal from which the same command resumes after a stop, or "
          "adds "
          "repeats and methods. The files in configs/papers rerun published experiments.",
      .operands = {{"FILE", "a study file with a `truth` and `methods`"}},
      .options =
          {{"repeats", "N", "macro-replications, in place of the file's"},
           {"seed", "N", "in place of the file's seed"},
           {"jobs", "N", "the repeats to make side by side; by default one for each core", 'j'},
           {.name = "method", .value = "NAME", .help = "run only this method", .repeatable = true},
           {.name = "setting",
            .value = "NAME",
            .help = "run only this setting",
            .repeatable = true},
           {.name = "set",
            .value = "KEY=VALUE",
            .help = "override a key of the file",
            .repeatable = true},
           {"out", "DIR", "the output directory; by default NAME.results, here, for NAME.yaml",
            'o'},
           {"fresh", "", "forget earlier work in that directory"},
           {"force", "", "replace result files in that directory that sonde did not write"},
           {"json", "", "print JSON"},
           {"csv", "", "print CSV"},
           {"quiet", "", "show no progress", 'q'}},
      .examples = {{"sonde experiment configs/papers/skq-cosines.yaml",
                    "Reproduce a published table."},
                   {"sonde experiment mine.yaml --repeats 5 --json", "Take a quick first look."}},
      .run = run_experiment};
}

}  // namespace sonde::commands
