// What seeds and run numbers show: duplicates of one run at a point, and common random numbers
// across points.
#pragma once

#include <span>
#include <vector>

#include "sonde/import/schema.h"

namespace sonde {

/// Keeps the first of the rows at one point that have the same run key and equal outputs, and
/// counts a merged output cell once. Adds a note to `table`.
void remove_duplicate_runs(Table& table, const TableSchema& schema, const Space& space,
                           std::vector<ImportedRun>& rows);

/// Sets `runs.has_common_random_numbers`, unless `config` disables them, if seeds repeat across the
/// points of `runs` and `stored_runs`. Runs with equal seeds then get equal replication numbers.
/// Without seeds, tests whether runs with equal replication numbers are correlated.
void infer_common_random_numbers(const Table& table, const TableSchema& schema,
                                 const StudyConfig& config, std::span<const Run> stored_runs,
                                 ImportedRuns& runs);

}  // namespace sonde
