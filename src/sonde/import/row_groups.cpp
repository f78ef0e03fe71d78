#include "sonde/import/row_groups.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "sonde/base/text.h"

namespace sonde {

RowGroups::RowGroups(const Table& table, const Columns& columns)
    : table_(&table), groups_(table.row_count()), count_(table.row_count() > 0 ? 1 : 0) {
  if (!columns.empty()) *this = split(columns);
}

RowGroups RowGroups::split(const Columns& columns) const {
  using Key = std::pair<std::size_t, std::string_view>;
  const auto hash = [](const Key& key) {
    return std::hash<std::string_view>()(key.second) + key.first;
  };
  RowGroups refined = *this;
  for (const std::size_t column : columns) {
    std::unordered_map<Key, std::size_t, decltype(hash)> group_indices;
    for (std::size_t row = 0; row < groups_.size(); ++row) {
      std::size_t& group = refined.groups_[row];
      group = group_indices.try_emplace({group, table_->cell(row, column)}, group_indices.size())
                  .first->second;
    }
    refined.count_ = group_indices.size();
  }
  return refined;
}

RowGroups RowGroups::split_at_repeats(const Columns& columns) const {
  constexpr std::size_t kNone = -1;
  const RowGroups repeat_groups = split(columns);
  std::vector<std::size_t> current(count_, kNone);
  std::vector<std::size_t> last_groups(repeat_groups.count_, kNone);
  RowGroups refined = *this;
  refined.count_ = 0;
  for (std::size_t row = 0; row < groups_.size(); ++row) {
    std::size_t& group = current[get_group(row)];
    if (last_groups[repeat_groups.get_group(row)] == group) group = refined.count_++;
    refined.groups_[row] = last_groups[repeat_groups.get_group(row)] = group;
  }
  return refined;
}

std::vector<std::vector<std::size_t>> RowGroups::list_members() const {
  std::vector<std::vector<std::size_t>> rows(count_);
  for (std::size_t row = 0; row < groups_.size(); ++row) rows[get_group(row)].push_back(row);
  return rows;
}

bool RowGroups::is_constant_within(std::size_t column) const {
  std::vector<std::string_view> first_cells;
  for (std::size_t row = 0; row < groups_.size(); ++row) {
    if (get_group(row) == first_cells.size()) first_cells.push_back(table_->cell(row, column));
    if (first_cells[get_group(row)] != table_->cell(row, column)) return false;
  }
  return true;
}

std::size_t count_distinct_cells(const Table& table, std::size_t column) {
  return RowGroups(table, {column}).count();
}

double get_rounding_error(std::string_view cell) {
  const std::size_t mark = cell.find_last_of(".,");
  if (mark == std::string_view::npos) return 0;
  const std::size_t end = std::min(cell.find_first_not_of("0123456789", mark + 1), cell.size());
  double power = -static_cast<double>(end - mark - 1);
  if (end < cell.size() && (cell[end] | 0x20) == 'e') {
    power += parse_number(cell.substr(end + 1)).value_or(0);
  }
  return 0.5 * std::pow(10, power);
}

std::set<std::size_t> find_columns(const Table& table, std::span<const std::string> names) {
  std::set<std::size_t> columns;
  for (const std::string& name : names) {
    if (const std::optional<std::size_t> column = table.find_column(name)) columns.insert(*column);
  }
  return columns;
}

std::string format_column_names(const Table& table, const Columns& columns) {
  std::vector<std::string> names;
  for (const std::size_t column : columns) names.push_back(table.columns()[column]);
  return make_printable(join(names), 400);
}

}  // namespace sonde
