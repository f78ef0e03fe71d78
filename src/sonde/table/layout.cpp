#include "sonde/table/layout.h"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "sonde/base/text.h"
#include "sonde/table/cell.h"
#include "sonde/table/quantity.h"

namespace sonde {
namespace {

constexpr std::size_t kSampledRecords = 200;
constexpr std::size_t kSampledBytes = std::size_t{4} << 20;

std::size_t count_matches(const Record& record, const std::set<std::string>& expected) {
  if (record.error == RecordError::too_large) return 0;
  std::set<std::string> matched_names;
  for (const std::string& name : get_header_names(record)) {
    if (std::string folded = fold_name(name); expected.contains(folded)) {
      matched_names.insert(std::move(folded));
    }
  }
  return matched_names.size();
}

bool has_numbers(const Record& record) {
  for (std::size_t i = 0; i < record.size(); ++i) {
    if (read_decimal(record[i], '.') || read_decimal(record[i], ',')) return true;
  }
  return false;
}

std::size_t compute_modal_width(std::span<const Record> records) {
  std::map<std::size_t, std::size_t> counts;
  for (const Record& record : records) ++counts[record.count_used_cells()];
  return std::max_element(counts.rbegin(), counts.rend(),
                          [](const auto& a, const auto& b) { return a.second < b.second; })
      ->first;
}

// Returns the index of the record with most `expected` names. A title may contain one too, so ties
// go to a record as wide as the data, and then to the last one before any numbers.
std::size_t find_header(std::span<const Record> records, const std::set<std::string>& expected) {
  const std::size_t width = compute_modal_width(records);
  std::size_t best_index = 0;
  std::tuple<std::size_t, int, bool> best_rank;
  bool seen_numbers = false;
  bool seen_names = false;
  for (std::size_t i = 0; i < records.size(); ++i) {
    const Record& record = records[i];
    const bool contains_numbers = has_numbers(record);
    // In long format, data rows contain the expected names too.
    const bool continues_previous = i > 0 && !record[0].empty() && record[0] == records[i - 1][0] &&
                                    record.size() == records[i - 1].size();
    const bool is_row = seen_names && (contains_numbers || continues_previous);
    const std::size_t match_count = is_row ? 0 : count_matches(record, expected);
    seen_names |= !contains_numbers && record.count_used_cells() >= std::max<std::size_t>(width, 2);
    // R omits the header cell of the row names.
    int width_score = record.count_used_cells() >= width
                          ? 2
                          : record.count_used_cells() > 1 && record.count_used_cells() + 1 == width;
    if (contains_numbers && match_count == 0) width_score = 0;
    const std::tuple rank(match_count, width_score, !contains_numbers && !seen_numbers);
    const bool replaces_title = rank == best_rank && match_count > 0 && !seen_numbers;
    if (i == 0 || rank > best_rank || replaces_title) {
      best_index = i;
      best_rank = rank;
    }
    seen_numbers |=
        contains_numbers && std::get<0>(best_rank) > 0 && record.count_used_cells() + 1 >= width;
  }
  return best_index;
}

// An unquoted decimal comma also makes a row one cell too long, so with commas only quotes count.
bool detect_row_names(std::span<const Record> rows, const Record& header, char delimiter) {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Record& row = rows[i];
    const bool is_row_number = delimiter != ',' && row[0] == std::to_string(i + 1);
    if (row.size() != header.size() + 1 || !(row.is_first_cell_quoted || is_row_number))
      return false;
  }
  return std::any_of(rows.begin(), rows.end(),
                     [&](const Record& row) { return row.count_used_cells() > header.size(); });
}

TableLayout detect_layout_with_delimiter(std::string_view text, char delimiter,
                                         std::size_t first_line, const TableOptions& options,
                                         std::span<const std::string> expected) {
  RecordReader reader(text, delimiter);
  reader.skip_to_line(first_line);
  std::vector<Record> records;
  std::size_t byte_count = 0;
  for (Record record; records.size() < kSampledRecords && byte_count < kSampledBytes &&
                      reader.read_next(record);) {
    byte_count += record.text.size();
    records.push_back(record);
  }
  TableLayout layout = detect_layout(records, options, expected);
  Record& header = layout.header;
  std::erase_if(records, [&](const Record& record) { return record.line <= header.line; });
  layout.delimiter = delimiter;
  layout.has_row_names = detect_row_names(records, header, delimiter);
  layout.is_rectangular =
      header.line > 0 && std::ranges::all_of(records, [&](const Record& row) {
        return row.error == RecordError::none &&
               (layout.has_row_names || (row.size() >= header.count_used_cells() &&
                                         row.count_used_cells() <= header.size()));
      });
  if (delimiter == ' ' && header.size() > 1 && header[0] == "#") {
    // With blanks as the delimiter, NumPy's # is a header cell that no row has.
    header.text.erase(0, 1);
    header.cell_ends.erase(header.cell_ends.begin());
    for (std::uint32_t& end : header.cell_ends) --end;
    layout.is_rectangular = true;
  }
  return layout;
}

// Excel reads, and some tools write, a first line such as "sep=;".
char read_declared_delimiter(std::string_view text) {
  std::string_view line = text.substr(0, text.find('\n'));
  if (line.size() == 7 && line.starts_with('"')) line = line.substr(1, 5);
  return line.size() == 5 && to_lower(line).starts_with("sep=") && line[4] != '"' ? line[4] : '\0';
}

}  // namespace

std::vector<std::string> get_header_names(const Record& header) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < header.size(); ++i) {
    std::string_view name = trim_cell(header[i]);
    if (i == 0 && !header.is_first_cell_quoted && (name == "#" || name.starts_with("# "))) {
      name = trim_cell(name.substr(1));
    }
    names.emplace_back(name);
  }
  return names;
}

TableLayout detect_layout(std::span<const Record> records, const TableOptions& options,
                          std::span<const std::string> expected) {
  while (!records.empty() && records[0].line < options.header_line) records = records.subspan(1);
  if (records.empty()) return {};
  std::set<std::string> names;
  for (const std::string& name : expected) names.insert(fold_name(name));
  const std::span sample = records.first(std::min(records.size(), kSampledRecords));
  const std::size_t index = options.header_line > 0 ? 0 : find_header(sample, names);
  return {.header = sample[index],
          .has_title = index > 0,
          .match_count = count_matches(sample[index], names)};
}

TableLayout detect_layout(std::string_view text, const TableOptions& options,
                          std::span<const std::string> expected) {
  const char declared = read_declared_delimiter(text);
  const std::size_t first_line = std::max<std::size_t>(options.header_line, declared ? 2 : 1);
  const auto try_delimiter = [&](char delimiter) {
    return detect_layout_with_delimiter(text, delimiter, first_line, options, expected);
  };
  if (options.delimiter || declared)
    return try_delimiter(options.delimiter ? options.delimiter : declared);

  TableLayout best = try_delimiter(',');
  for (const char delimiter : {';', '\t', '|'}) {
    TableLayout candidate = try_delimiter(delimiter);
    if (candidate.get_rank() > best.get_rank()) best = std::move(candidate);
  }
  // Names contain spaces too, so blanks are the delimiter only if no other character is.
  if (best.header.count_used_cells() > 1 && best.match_count > 0) return best;
  TableLayout candidate = try_delimiter(' ');
  const bool splits_header =
      candidate.header.count_used_cells() > 1 && best.header.count_used_cells() <= 1;
  const bool is_better =
      candidate.match_count > best.match_count || (splits_header && best.match_count == 0);
  return candidate.is_rectangular && is_better ? candidate : best;
}

}  // namespace sonde
