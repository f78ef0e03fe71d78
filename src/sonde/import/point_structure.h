// Structure in the values of numeric factors: logarithmic spacing and constant sums.
#pragma once

#include <vector>

#include "sonde/import/row_groups.h"

namespace sonde {

/// Whether positive `values` span decades, and are more evenly spaced in their logarithms.
bool is_log_spaced(std::vector<double> values);

struct ConstantSum {
  Columns columns;
  /// The value with the fewest digits that the rounding of the cells allows.
  double total = 0;
};

/// The subsets of numeric, non-constant `columns` whose sum is the same in every row, within
/// rounding.
std::vector<ConstantSum> find_constant_sums(const Table& table, const Columns& columns);

}  // namespace sonde
