// The rows of a table, grouped by the text of some columns.
#pragma once

#include <cstddef>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "sonde/table/table.h"

namespace sonde {

using Columns = std::vector<std::size_t>;

class RowGroups {
 public:
  /// With no columns, all rows are one group. The table must outlive it.
  explicit RowGroups(const Table& table, const Columns& columns = {});

  RowGroups split(const Columns& columns) const;
  /// Splits a group wherever one of its rows repeats an earlier one in these columns.
  RowGroups split_at_repeats(const Columns& columns) const;

  std::size_t count() const { return count_; }
  /// Groups count from 0, in the order of their first rows.
  std::size_t get_group(std::size_t row) const { return groups_[row]; }
  std::vector<std::vector<std::size_t>> list_members() const;

  /// Whether each group has exactly one row.
  bool are_singletons() const { return count_ == groups_.size(); }
  /// Whether the column is the same throughout each group.
  bool is_constant_within(std::size_t column) const;

 private:
  const Table* table_;
  std::vector<std::size_t> groups_;
  std::size_t count_;
};

std::size_t count_distinct_cells(const Table& table, std::size_t column);
/// Half a unit in the last decimal place of `cell`; 0 for a whole number.
double get_rounding_error(std::string_view cell);

/// The indices of those `names` that `table` has.
std::set<std::size_t> find_columns(const Table& table, std::span<const std::string> names);
/// The comma-separated names, truncated for a message.
std::string format_column_names(const Table& table, const Columns& columns);

}  // namespace sonde
