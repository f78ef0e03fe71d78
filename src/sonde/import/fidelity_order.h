// Orders a table's fidelities by cost.
#pragma once

#include <string>
#include <vector>

#include "sonde/table/table.h"

namespace sonde {

struct FidelityOrder {
  /// Cheapest first; empty if the table has fewer than two.
  std::vector<std::string> names;
  /// The basis of the order, for messages: "their names".
  std::string evidence;
};

/// Throws InputError, naming --fidelities, if nothing in the table shows the order.
FidelityOrder infer_fidelity_order(const Table& table);

}  // namespace sonde
