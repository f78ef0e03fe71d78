// Reads table columns as a study's factors, fidelities and counts.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/space/space.h"
#include "sonde/table/table.h"

namespace sonde {

/// The columns of `sonde export` that are neither factors nor outputs.
inline constexpr std::array<std::string_view, 7> kReservedColumns{
    "run", "batch", "fidelity", "replication", "seed", "status", "seconds"};
/// Case-insensitive, like table headers and SQL.
bool is_reserved_column(std::string_view name);

/// Whether `a` and `b` differ by at most two machine epsilons, like 0.3 and 0.30000000000000004.
bool differ_by_rounding(double a, double b);

/// Maps a cell to the index of a name: exactly or, if the match is unique, ignoring case, spacing
/// and number formatting, because spreadsheets turn `true` into TRUE and 007 into 7.
class NameIndex {
 public:
  /// `noun` is what messages call a name: "level".
  NameIndex(std::span<const std::string> names, std::string noun);

  std::size_t find_index(const Table& table, std::size_t row, std::size_t column) const;

 private:
  std::vector<std::string> names_;
  std::string noun_;
  std::map<std::string, std::size_t, std::less<>> exact_;
  std::multimap<std::string, std::size_t> folded_;
  std::multimap<double, std::size_t> numeric_;
};

/// Reads rows as points, which may lie outside the ranges. The table and the space must outlive it.
class PointReader {
 public:
  /// Whether a factor that has only one value needs a column. If not, neither does an uncertain
  /// factor, which is NaN where it has no value.
  enum class Constants { required, optional };

  /// Throws InputError if a factor has no column.
  PointReader(const Table& table, const Space& space, Constants constants = Constants::required);

  Point read(std::size_t row) const;
  /// Whether every factor's cell is empty.
  bool is_blank(std::size_t row) const;
  std::size_t column(std::size_t factor) const { return columns_[factor]; }

 private:
  const Table& table_;
  const Space& space_;
  Constants constants_;
  std::vector<std::size_t> columns_;
  std::vector<NameIndex> levels_;
};

/// Nullopt if the column is absent or the cell is empty.
std::optional<std::int64_t> read_integer_cell(const Table& table, std::size_t row,
                                              std::optional<std::size_t> column,
                                              std::int64_t min_value, std::int64_t max_value);

}  // namespace sonde
