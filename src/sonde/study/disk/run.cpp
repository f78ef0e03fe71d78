#include "sonde/study/disk/run.h"

#include "sonde/base/cancellation.h"
#include "sonde/base/error.h"
#include "sonde/study/disk/recording_executor.h"
#include "sonde/study/disk/writer.h"
#include "sonde/study/simulator_diagnoses.h"

namespace sonde {
namespace {

void require_runnable(const StudyConfig& config, const RunOptions& options,
                      const std::string& source) {
  if (!config.has_simulator() && !options.make_executor) {
    throw InputError(source +
                     ": `simulator` is missing, and `sonde run` needs one. Add, say, `simulator: "
                     "{command: [./sim, \"{seed}\"]}`, or make the runs yourself with `sonde ask` "
                     "and `sonde tell`.");
  }
  if (!config.policy.budget.any() && config.policy.design.criterion != Criterion::none) {
    throw InputError(source +
                     ": `budget` is missing, and `sonde run` needs one. Add, say, `budget: {runs: "
                     "200}`, or give --budget 200.");
  }
}

RunSummary drive_on_disk(const StudySource& source, const RunOptions& options, const Warn& warn) {
  WriteOptions write_options{.access = Access::drive, .force = options.force};
  write_options.interrupted = [&] { return options.drive_options.is_interrupted(); };
  StudyWriter writer(source, write_options, warn);
  Study& study = writer.study();
  const StudyConfig& config = study.config();
  require_runnable(config, options, source.path.string());

  VersionGuard guard(writer, options, format_study_arguments(source), warn);
  if (!guard.verify()) return {.interrupted = true};
  writer.store().units().release_unused_units();
  study.set_function_takes_seed(options.make_executor ? std::optional(options.function_takes_seed)
                                                      : std::nullopt);
  DriveOptions drive_options = options.drive_options;
  drive_options.async = config.executor.async;
  std::unique_ptr<Executor> executor = make_recording_executor(writer, guard, drive_options, warn);
  writer.commit();

  const auto warn_of_diagnoses = [&] {
    for (const std::string& text :
         diagnose_simulator(config, study.runs(), study.progress().function_takes_seed)) {
      study.warn_once(text);
    }
  };
  drive_options.on_fit = [&](const Study& fitted) {
    if (options.drive_options.on_fit) options.drive_options.on_fit(fitted);
    warn_of_diagnoses();
  };
  if (options.on_start) options.on_start(study);
  warn_of_diagnoses();
  bool finished = false;
  try {
    finished = drive_study(study, *executor, drive_options);
  } catch (const Cancelled&) {
    // The study may be halfway through a step, so nothing more of it is saved.
    executor->cancel();
    throw;
  }
  executor.reset();
  study.sync();
  // A no-op unless the last fit failed, in which case it throws that error.
  if (finished) study.refit();
  return {!finished, std::move(writer).into_snapshot()};
}

}  // namespace

RunSummary run_study(const StudySource& source, const RunOptions& options, const Warn& warn) {
  try {
    return drive_on_disk(source, options, warn);
  } catch (const StoreError& error) {
    if (!options.drive_options.is_interrupted()) throw;
    return {.interrupted = true, .store_error = error.what()};
  }
}

}  // namespace sonde
