// Outputs that are a table's column: a series, or its last, mean, sum, minimum or maximum.
#pragma once

#include <span>

#include "sonde/sim/text/parsed_value.h"
#include "sonde/table/table.h"

namespace sonde::sim {

/// The columns of those `fields` that `source` has, if it is one table and nothing else. Empty
/// cells are left out. Throws InputError if it is not such a table.
ParsedValues read_columns(const TableSource& source, std::span<const Field> fields);

/// Replaces the values of a column with their reduction.
void reduce_column(ParsedValue& column, Reduction reduction);

}  // namespace sonde::sim
