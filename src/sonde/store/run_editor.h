// Edits of stored runs. None deletes a result. The caller provides the transaction, and reloads the
// study afterwards.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "sonde/space/run.h"
#include "sonde/store/run_schema.h"

namespace sonde {

/// By run number.
using ValuesByRun = std::map<std::int64_t, double>;

class RunEditor {
 public:
  explicit RunEditor(Connection& connection) : connection_(connection) {}

  void set_discarded(std::int64_t run, bool is_discarded);
  /// Appends the failure of `failed` to its retry history, and makes the run pending.
  void retry(const Run& failed);

  /// A variable that already has the name `to` is kept under a unique name.
  void rename(Role role, const std::string& from, const std::string& to);
  void rename_level(const std::string& factor, const std::string& from, const std::string& to);
  void rename_fidelity(const std::string& from, const std::string& to);

  bool has_values(Role role, const std::string& name);
  ValuesByRun read_output_values(const std::string& output);
  /// Of a ratio output.
  ValuesByRun read_denominators(const std::string& output);
  /// See RunResult::named.
  ValuesByRun read_named_values(const std::string& name);

  /// Records a parameter's value in the finished runs of a fidelity, before the parameter changes.
  void record_previous_parameter(const std::string& name, const std::string& fidelity,
                                 const std::string& value);

  /// Each backfill sets the value in the runs that have none, and returns their count.
  std::int64_t backfill_output(const std::string& output,
                               const std::map<std::int64_t, Measurement>& measurements);
  /// Uses the recorded value of the parameter with the factor's name, or else `value`.
  std::int64_t backfill_from_parameter(const Factor& factor, const std::string& fidelity,
                                       const std::string& value);
  std::int64_t backfill_from_named_values(const Factor& factor);
  std::int64_t backfill_constant(const Factor& factor, const std::string& value);
  /// Replaces the values that `backfill_constant` set.
  std::int64_t correct_backfilled_constant(const Factor& factor, const std::string& value);

 private:
  std::string ensure_column(const Factor& factor);

  Connection& connection_;
};

}  // namespace sonde
