// The units of the outputs. An output has the unit of its lowest-numbered run, in whichever order
// the results arrive. The caller provides the transactions.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "sonde/store/run_table.h"

namespace sonde {

/// A run with a unit that cannot be converted is stored as `ok` with a cause, which counts as
/// failed: its values stay, because a lower-numbered run may still change the output's unit.
class UnitTable {
 public:
  /// Both must outlive it.
  UnitTable(Connection& connection, RunTable& runs);

  /// Lets the next run define each unit that only discarded runs use.
  void release_unused_units();

  /// Stores the result of `run`, whose `notes` give its units. Returns the runs whose stored result
  /// changed, converted: `run`, and the others too if it gave an output another unit.
  std::vector<Run> save_result(const Run& run);

  /// `result` in the outputs' units, as far as they have any.
  RunResult convert(RunResult result) const;

  /// Each output's and each denominator's unit that is known, as a run would report it.
  std::vector<ReadingNote> get_units() const;
  /// Gives these units to the outputs that have none.
  void adopt_units(const std::vector<ReadingNote>& units);

 private:
  /// An output, or the denominator of one.
  struct Field {
    std::string name;
    std::size_t output = 0;
    std::int64_t variable = 0;
    bool is_denominator = false;
    /// Nullopt until a run defines it.
    std::optional<std::string> unit;
    /// A run with a lower number redefines `unit`.
    std::int64_t defining_run = 0;
  };

  /// Nullopt for a bare zero, which fits any unit, or a bare failure code outside the domain.
  std::optional<std::string> get_printed_unit(const Field& field, const RunResult& result) const;
  void define_unit(Field& field, const std::string& unit, std::int64_t run);
  /// From the values as they were printed.
  std::vector<Run> reconvert_stored_runs();

  Connection& connection_;
  RunTable& runs_;
  std::vector<Field> fields_;
};

}  // namespace sonde
