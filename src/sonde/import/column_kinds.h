// Classifies columns by their names and values.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sonde/table/table.h"

namespace sonde {

enum class ColumnKind {
  ordinary,
  empty,
  run,          ///< `RunId`, `trial`: counts runs, through the table or at each point.
  replication,  ///< `rep`, `MacroRep#`
  iteration,    ///< A replication to some tools, and a step to others.
  seed,
  id,            ///< `id`, `index`: of a row, a run or an agent.
  label,         ///< `Scenario`, `policy_id`: a factor, unless other columns determine it.
  step,          ///< `[step]`, `tick`
  time,          ///< `day`, `t`: a step within a run, or a factor.
  agent,         ///< `AgentID`, `customer`
  timestamp,     ///< The start or end time of the run.
  elapsed_time,  ///< The run's wall-clock or CPU time.
  duration,      ///< `duration`, `runtime`: an elapsed time, or a factor.
  metadata,      ///< Notes, hosts, directories, versions.
  result,        ///< Has a result prefix: `metrics.loss`.
};

/// One for each column.
std::vector<ColumnKind> classify_columns(const Table& table);

/// Lower-case tokens: `MacroRep#` gives macro, rep and number.
std::vector<std::string> tokenize_name(std::string_view name);

/// The prefix with which a tool marks parameters, such as `params_` or `config/`; empty if none.
std::string_view find_parameter_prefix(std::string_view name);

}  // namespace sonde
