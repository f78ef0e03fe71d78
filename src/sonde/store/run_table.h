// Writes runs as rows of run_data, and reads them back. The caller provides the transactions.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "sonde/space/run.h"
#include "sonde/store/journal.h"
#include "sonde/store/run_schema.h"

namespace sonde {

/// A numeric factor value with the SQL type of its column.
SqlValue encode_factor_number(const Factor& factor, double value);

/// Stores a measurement's weight, variance and series statistics, unless all are defaults.
void insert_measurement(Connection& connection, std::int64_t run, std::int64_t variable,
                        const Measurement& measurement);

class RunTable {
 public:
  RunTable(Connection& connection, RunLayout layout);

  const RunLayout& layout() const { return layout_; }
  const std::vector<std::int64_t>& output_ids() const { return output_ids_; }

  void insert(const Run& run);
  void update_result(const Run& run);
  /// The members of the state that hold runs. A good run's value of an output that it lacks is NaN.
  /// Named values are left out.
  StudyState read();
  void read_named_values(std::span<Run> runs);

 private:
  void read_measurements(std::span<Run> runs);

  Connection& connection_;
  RunLayout layout_;
  std::vector<std::int64_t> factor_ids_;
  std::vector<std::int64_t> output_ids_;
  std::string insert_sql_;
  std::string update_sql_;
};

}  // namespace sonde
