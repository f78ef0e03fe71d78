// What `discard` and `retry` share.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sonde/commands/command.h"
#include "sonde/study/disk/writer.h"

namespace sonde::commands {

/// RUNS, which must be the second operand.
Operand make_runs_operand();
/// --where, `extra_options`, --json, and those of every command that writes.
std::vector<Option> make_run_editing_options(std::vector<Option> extra_options = {});

/// Throws InputError if the study has not begun.
StudyWriter open_for_run_editing(const Arguments& arguments, const Session& session);

/// The study's runs that meet both RUNS and --where, discarded ones too, in run order. Throws
/// InputError for a number beyond the study's last run.
std::vector<const Run*> select_runs(const Arguments& arguments, StudyWriter& writer);

/// `done` is a verb such as "Discarded", and `next_step` a sentence for when any run was `changed`.
Result make_run_editing_result(const Study& study, const std::vector<std::int64_t>& changed,
                               const std::string& done, const std::string& next_step);

}  // namespace sonde::commands
