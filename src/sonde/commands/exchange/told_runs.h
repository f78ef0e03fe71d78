// Adds runs that were made outside sonde to a study. The caller commits.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "sonde/import/import.h"
#include "sonde/study/disk/writer.h"

namespace sonde::commands {

/// Imported runs, classified as updates of stored runs, new runs or duplicates.
struct ToldRuns {
  /// Messages on what was assumed in reading them.
  std::vector<std::string> notes;
  /// Runs of the study, with their new results.
  std::vector<Run> finished;
  /// How many of those were good already, and only gain outputs.
  std::int64_t filled = 0;
  /// These have no id yet.
  std::vector<Run> added;
  std::int64_t repeated = 0;
  /// Whether each added run equals a stored one, as when a file is told twice.
  bool equals_stored_runs = false;
  /// Added runs that have the point and the seed of a stored run, but another result.
  std::int64_t irreproducible_count = 0;
  /// The ImportedRun::line of each added run, and of each run that is completed.
  std::vector<std::size_t> added_lines;
  std::map<std::int64_t, std::size_t> completed_lines;
};

/// Equal rows with no seed may be replications in a table. In a database they are the same runs.
enum class RunSource { table, database };

/// These throw InputError, with `source` and the line, for a row that contradicts the study.
ToldRuns match_told_runs(const Study& study, ImportedRuns imported, const std::string& source,
                         RunSource run_source);
/// Matches the rows, and stores them. The `added` of the result is empty.
ToldRuns add_told_runs(Study& study, ImportedRuns imported, const std::string& source,
                       RunSource run_source);
/// The same for a table's rows, which are first converted to the stored units.
ToldRuns add_table_rows(StudyWriter& writer, ImportedRuns imported, const std::string& source);
/// The same for the finished runs of another study, whose file is left as it is. Without `force`,
/// it throws InputError if its results mean something else, as for a changed study file.
ToldRuns merge_study(StudyWriter& writer, const std::filesystem::path& database, bool force,
                     std::span<const std::string> renames);

}  // namespace sonde::commands
