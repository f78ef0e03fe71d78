// The operand and options that all commands on a study share.
#pragma once

#include <memory>
#include <vector>

#include "sonde/commands/command.h"
#include "sonde/study/disk/reader.h"

namespace sonde::commands {

/// STUDY, which must be the first operand.
Operand make_study_operand();
/// `extra_options`, followed by --db and --set.
std::vector<Option> make_study_options(std::vector<Option> extra_options = {});
/// --json.
Option make_json_option();
/// --outputs. With it, read_study leaves out the outputs that the named ones and the goal do not
/// need.
Option make_outputs_option();
/// The indices of the visible outputs that --outputs names, in its order; by default all.
std::vector<std::size_t> select_outputs(const Arguments& arguments, const StudyConfig& config);
/// --force and --rename, for the commands that write.
Option make_force_option();
Option make_rename_option();

/// --budget, --jobs and --seed become overrides, where the command has them.
StudySource get_study_source(const Arguments& arguments);
/// STUDY and --db, as they must be typed to a shell.
std::string quote_study_arguments(const Arguments& arguments);

/// Shared, so that each form of a result can hold it.
using SnapshotPtr = std::shared_ptr<const Snapshot>;
SnapshotPtr read_study(const Arguments& arguments, const Session& session,
                       ModelRequirement need = ModelRequirement::required);

/// A caveat for each of Snapshot::single_path_outputs.
std::vector<std::string> describe_single_paths(const Snapshot& study);

/// For a command that averages over the region.
void warn_of_failure_region(const Snapshot& study, const Session& session);
/// Of each derived output that the runs cannot support.
void warn_of_caveats(const Snapshot& study, const Session& session);

}  // namespace sonde::commands
