#include "sonde/table/table_records.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/table/behavior_space.h"
#include "sonde/table/json_rows.h"
#include "sonde/table/workbook.h"

namespace sonde {
namespace {

using namespace std::string_view_literals;

struct BinaryFormat {
  std::string_view signature;
  std::string_view hint;
};

constexpr auto kBinaryFormats = std::to_array<BinaryFormat>({
    {"PK\x03\x04"sv, "a workbook or a zip archive; save the sheet as CSV"},
    {"\xD0\xCF\x11\xE0"sv, "an old or encrypted workbook; save the sheet as CSV or .xlsx"},
    {"\x1F\x8B"sv, "compressed with gzip; unpack it first"},
    {"\xFD\x37zXZ"sv, "compressed with xz; unpack it first"},
    {"\x28\xB5\x2F\xFD"sv, "compressed with zstd; unpack it first"},
    {"BZh91AY"sv, "compressed with bzip2; unpack it first"},
    {"PAR1\x15"sv, "a Parquet file; save it as CSV"},
    {"SQLite format 3\0"sv, "a database; `sonde export` writes a study's runs as CSV"},
});

std::vector<Workbook::Sheet> select_sheets(const Workbook& workbook, const std::string& source,
                                           const std::string& requested_name) {
  std::vector<Workbook::Sheet> sheets = workbook.sheets();
  if (requested_name.empty()) {
    if (!std::ranges::all_of(sheets, &Workbook::Sheet::is_hidden)) {
      std::erase_if(sheets, [](const Workbook::Sheet& sheet) { return sheet.is_hidden; });
    }
    return sheets;
  }
  std::vector<std::string> names;
  for (const Workbook::Sheet& sheet : sheets) {
    if (to_lower(sheet.name) == to_lower(requested_name)) return {sheet};
    names.push_back(sheet.name);
  }
  for (std::size_t i = 0; i < sheets.size(); ++i) {
    if (requested_name == std::to_string(i + 1)) return {sheets[i]};
  }
  throw InputError(fmt::format("{}: has no sheet '{}'; give --sheet one of: {}", source,
                               make_printable(requested_name), make_printable(join(names), 400)));
}

// A spreadsheet that is set to another delimiter puts each line of a file in one cell. If each
// record of `read_next` has one cell, and those cells are a better table, `table` becomes that.
void unwrap_single_cells(const std::function<bool(Record&)>& read_next, const TableOptions& options,
                         std::span<const std::string> expected, TableRecords& table) {
  std::string text;
  std::size_t line = 1;
  for (Record record; read_next(record);) {
    if (record.count_used_cells() > 1 || record.error != RecordError::none) return;
    text.append(record.line - std::exchange(line, record.line), '\n');
    if (!record.is_hidden) text += record[0];
  }
  TableLayout layout = detect_layout(text, options, expected);
  if (layout.header.count_used_cells() <= 1 || layout.get_rank() <= table.layout.get_rank()) return;
  table = {.layout = std::move(layout), .text = std::move(text), .notes = std::move(table.notes)};
  table.notes.emplace_back("each line is a single cell, and was split into columns.");
}

// Selects the sheet with most of the expected columns and, since a summary has them too, most rows.
TableRecords open_workbook(Workbook& workbook, const std::string& source,
                           const TableOptions& options, std::span<const std::string> expected) {
  const std::vector<Workbook::Sheet> sheets = select_sheets(workbook, source, options.sheet);
  TableRecords best;
  std::pair<std::size_t, std::size_t> best_rank;
  std::size_t best_index = 0;
  std::vector<std::string> other_names;
  for (const Workbook::Sheet& sheet : sheets) {
    TableRecords table{.rows = workbook.read_sheet(sheet)};
    std::vector<Record>& records = table.rows->records;
    const std::size_t record_count = records.size();
    table.layout = detect_layout(records, options, expected);
    std::size_t index = 0;
    unwrap_single_cells(
        [&](Record& record) {
          if (index < record_count) record = records[index];
          return index++ < record_count;
        },
        options, expected, table);
    if (table.rows) {
      std::erase_if(records,
                    [&](const Record& row) { return row.line <= table.layout.header.line; });
    }
    if (const std::pair rank(table.layout.match_count, record_count); rank > best_rank) {
      best = std::move(table);
      best_rank = rank;
      best_index = other_names.size();
    }
    other_names.push_back(sheet.name);
  }
  other_names.erase(other_names.begin() + static_cast<std::ptrdiff_t>(best_index));
  if (!other_names.empty()) {
    best.notes.push_back(fmt::format("the sheet '{}' was read, and not {}; --sheet overrides this.",
                                     make_printable(sheets[best_index].name),
                                     make_printable(join(other_names), 400)));
  }
  return best;
}

TableRecords open_text(std::string_view bytes, const std::string& source,
                       const TableOptions& options, std::span<const std::string> expected) {
  for (const BinaryFormat& format : kBinaryFormats) {
    if (bytes.starts_with(format.signature)) {
      throw InputError(fmt::format("{}: this is not text but {}", source, format.hint));
    }
  }
  DecodedText decoded;
  try {
    decoded = decode_text(bytes, source, options.encoding);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}, or name its encoding with --encoding", error.what()));
  }
  TableRecords table{.text = std::move(decoded.text)};
  if (options.encoding.empty() && decoded.encoding == kLegacyEncoding) {
    table.notes.emplace_back(
        "is not UTF-8, and was read as Windows-1252; --encoding overrides this.");
  }
  table.rows = read_behavior_space(table.text, table.layout.header);
  if (table.rows)
    table.notes.emplace_back("has columns for each run; their final values were read.");
  if (!options.delimiter && looks_like_json(table.text)) {
    table.rows = read_json_rows(table.text, source, table.layout.header);
  }
  if (table.rows) return table;
  table.layout = detect_layout(table.text, options, expected);
  for (const char outer_delimiter : {';', ','}) {
    const bool is_split = table.layout.is_rectangular && table.layout.header.count_used_cells() > 1;
    if (is_split || options.delimiter || table.text.find('"') == std::string::npos) break;
    RecordReader reader(table.text, outer_delimiter);
    unwrap_single_cells([&](Record& record) { return reader.read_next(record); }, options, expected,
                        table);
  }
  return table;
}

}  // namespace

TableRecords open_table_records(std::string bytes, const std::string& source,
                                const TableOptions& options,
                                std::span<const std::string> expected) {
  if (is_gzip(bytes)) bytes = gunzip(bytes, source, kMaxTableBytes);
  if (is_zip(bytes)) {
    const std::string compressed = std::move(bytes);
    ZipArchive archive(compressed, source, kMaxTableBytes);
    Workbook workbook(archive, source);
    if (!workbook.sheets().empty()) return open_workbook(workbook, source, options, expected);
    const std::vector<std::string> files = archive.list_files();
    if (files.size() != 1) {
      throw InputError(source +
                       ": is neither an .xlsx workbook nor an archive of one file; extract the "
                       "table, or save the sheet as CSV or .xlsx");
    }
    bytes = archive.read(files[0]).value_or("");
  }
  if (!options.sheet.empty()) throw InputError(source + ": is not a workbook; omit --sheet");
  return open_text(bytes, source, options, expected);
}

}  // namespace sonde
