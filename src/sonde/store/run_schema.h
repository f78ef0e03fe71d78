// The schema of the runs: a column of run_data for each factor and output, and the views over them.
// Factors, outputs, levels and fidelities are stored by name, so a study file may reorder them or
// add to them. The caller provides the transactions.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "sonde/space/domain.h"
#include "sonde/space/factor.h"
#include "sonde/store/sqlite.h"
#include "sonde/table/row_writer.h"

namespace sonde {

/// The names that the indices and values in a Run refer to.
struct RunLayout {
  std::vector<Factor> factors;
  std::vector<std::string> outputs;
  /// One empty name for a study with no fidelities.
  std::vector<std::string> fidelities{""};
  /// Empty, or one for each output. The views show a good run that is outside them as failed.
  std::vector<OutputDomain> domains;
  /// Empty, or for each output the name of its `per`, if it has one.
  std::vector<std::string> denominators;
};

enum class Role { factor, output };

/// The number under which the database knows a factor or an output; 0 if it does not.
std::int64_t find_variable_id(Connection& connection, Role role, const std::string& name);
/// The same, but adds the variable and its column if need be.
std::int64_t add_variable(Connection& connection, Role role, const std::string& name);
/// "NULL" for the variable 0.
std::string format_value_column(std::int64_t id);
inline std::string find_value_column(Connection& connection, Role role, const std::string& name) {
  return format_value_column(find_variable_id(connection, role, name));
}

/// Adds the columns that `layout` needs, and recreates the views.
void install_layout(Connection& connection, const RunLayout& layout);
/// False for a file that has just been migrated from format 1.
bool has_layout(Connection& connection);

/// A stored column that the `runs` view omits.
struct ExtraColumn {
  enum class Kind { standard_error, weight, cause, retried_failures };

  std::string name;
  Kind kind = Kind::cause;
  std::size_t output = 0;
};

/// Writes the `runs` view with these columns added.
void write_runs_view(Connection& connection, const RunLayout& layout,
                     std::span<const ExtraColumn> extras, RowWriter& rows);

}  // namespace sonde
