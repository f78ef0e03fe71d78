#include "sonde/table/workbook.h"

#include <fmt/format.h>

#include <charconv>
#include <chrono>
#include <cmath>
#include <filesystem>
#include <map>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/table/cell.h"
#include "sonde/table/table.h"
#include "sonde/table/xml_events.h"

namespace sonde {
namespace {

using Style = Workbook::Style;

std::size_t parse_index(std::string_view text) {
  std::size_t index = std::string_view::npos;
  std::from_chars(text.data(), text.data() + text.size(), index);
  return index;
}

/// Row and column, each counting from 1.
using CellPosition = std::pair<std::size_t, std::size_t>;

CellPosition parse_cell_reference(std::string_view reference) {
  std::size_t column = 0;
  for (; !reference.empty() && reference[0] >= 'A' && reference[0] <= 'Z';
       reference.remove_prefix(1)) {
    column = std::min(column * 26 + (reference[0] - 'A' + 1), kMaxTableColumns + 1);
  }
  return {parse_index(reference), column};
}

// The numbers are those of ECMA-376, part 1, 18.8.30.
Style get_built_in_style(std::size_t format) {
  if (format == 9 || format == 10) return Style::percent;
  if ((format >= 14 && format <= 17) || format == 22) return Style::date;
  if ((format >= 18 && format <= 21) || (format >= 45 && format <= 47)) return Style::time;
  return Style::number;
}

Style parse_format_code(std::string_view code) {
  std::string symbols;
  for (std::size_t i = 0; i < code.size(); ++i) {
    const char c = code[i];
    if (c == '"' || c == '[') {
      const std::size_t end = std::min(code.find(c == '"' ? '"' : ']', i + 1), code.size());
      // [h], [mm] and [s] are elapsed times; [Red] and [$-409] are not.
      if (c == '[' && end > i + 1 && code.find_first_not_of("hHmMsS", i + 1) == end)
        return Style::time;
      i = end;
    } else if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else {
      symbols += c;
    }
  }
  const auto has = [&](const char* any) { return symbols.find_first_of(any) != std::string::npos; };
  if (has("%")) return Style::percent;
  if (has(":hH")) return has("yYdD") ? Style::date : Style::time;
  return has("yYdD") && !has("0#") ? Style::date : Style::number;
}

// Formats a number at full precision in its displayed unit. The file stores a percentage as a
// fraction, and a date or time in days.
std::string format_displayed_number(const std::string& text, Style style, bool uses_1904_epoch) {
  using namespace std::chrono;
  constexpr double kMaxSerialDay = 2958465;
  const std::optional<double> value = parse_number(trim(text));
  if (!value) return text;
  if (style == Style::percent) return fmt::format("{:.15g}%", *value * 100);
  if (style == Style::number || !(std::abs(*value) <= kMaxSerialDay)) return format_number(*value);
  const auto format_time = [](milliseconds time) {
    const hh_mm_ss parts(time);
    const auto fraction = parts.subseconds().count();
    return fmt::format("{:02}:{:02}:{:02}{}", parts.hours().count(), parts.minutes().count(),
                       parts.seconds().count(), fraction ? fmt::format(".{:03}", fraction) : "");
  };
  const milliseconds time(std::llround(*value * 86400e3));
  if (style == Style::time) return (time.count() < 0 ? "-" : "") + format_time(time);
  const days day_count = floor<days>(time);
  const year_month_day date(sys_days(uses_1904_epoch ? 1904y / 1 / 1 : 1899y / 12 / 30) +
                            day_count);
  return fmt::format("{}-{:02}-{:02}{}", int{date.year()}, unsigned{date.month()},
                     unsigned{date.day()},
                     time == day_count ? "" : " " + format_time(time - day_count));
}

// Concatenates the runs of a rich text, without phonetic guides.
class RichText {
 public:
  void open(std::string_view name) { is_phonetic_ |= name == "rPh"; }
  void close(std::string_view name, const std::string& text) {
    if (name == "rPh") is_phonetic_ = false;
    if (name == "t" && !is_phonetic_) text_ += text;
  }
  std::string take() { return std::exchange(text_, {}); }

 private:
  std::string text_;
  bool is_phonetic_ = false;
};

}  // namespace

Workbook::Workbook(ZipArchive& archive, std::string source)
    : archive_(archive), source_(std::move(source)) {
  const std::optional<std::string> workbook = archive.read("xl/workbook.xml");
  const std::optional<std::string> relationships = archive.read("xl/_rels/workbook.xml.rels");
  if (!workbook || !relationships) return;
  std::map<std::string, std::string, std::less<>> sheet_parts;
  const auto read_relationship = [&](const XmlTag& tag) {
    const std::string part =
        (std::filesystem::path("/xl") / tag["Target"]).lexically_normal().string().substr(1);
    const std::string_view type = tag["Type"];
    if (type.ends_with("/worksheet")) sheet_parts.emplace(tag["Id"], part);
    if (type.ends_with("/sharedStrings")) read_strings(archive.read(part).value_or("<sst/>"));
    if (type.ends_with("/styles")) read_styles(archive.read(part).value_or("<styleSheet/>"));
  };
  read_xml_events(*relationships, source_, {read_relationship});
  const auto read_declaration = [&](const XmlTag& tag) {
    if (tag.name == "workbookPr") uses_1904_epoch_ |= is_among(tag["date1904"], "1 true");
    if (tag.name == "calcPr") needs_recalculation_ = is_among(tag["fullCalcOnLoad"], "1 true");
    const auto part = sheet_parts.find(tag["id"]);
    if (tag.name != "sheet" || part == sheet_parts.end()) return;
    sheets_.push_back(
        {std::string(tag["name"]), part->second, is_among(tag["state"], "hidden veryHidden")});
  };
  read_xml_events(*workbook, source_, {read_declaration});
}

void Workbook::read_strings(std::string_view xml) {
  RichText rich_text;
  const auto close = [&](std::string_view name, const std::string& text) {
    rich_text.close(name, text);
    if (name != "si") return;
    if (strings_.size() == kMaxTableRows) {
      throw InputError(fmt::format("{}: exceeds the limit of {} different texts; save it as CSV",
                                   source_, kMaxTableRows));
    }
    strings_.push_back(rich_text.take());
  };
  read_xml_events(xml, source_, {[&](const XmlTag& tag) { rich_text.open(tag.name); }, close});
}

void Workbook::read_styles(std::string_view xml) {
  std::map<std::size_t, Style> custom;
  bool is_in_cell_formats = false;
  const auto open = [&](const XmlTag& tag) {
    const std::size_t format = parse_index(tag["numFmtId"]);
    if (tag.name == "numFmt") custom[format] = parse_format_code(tag["formatCode"]);
    is_in_cell_formats |= tag.name == "cellXfs";
    if (tag.name != "xf" || !is_in_cell_formats) return;
    styles_.push_back(custom.contains(format) ? custom[format] : get_built_in_style(format));
  };
  const auto close = [&](std::string_view name, const std::string&) {
    if (name == "cellXfs") is_in_cell_formats = false;
  };
  read_xml_events(xml, source_, {open, close});
}

struct Workbook::Cell {
  std::size_t column = 0;
  std::string type;
  Style style = Style::number;
  std::string value;
  bool has_formula = false;
};

std::string Workbook::format_cell(const Cell& cell) const {
  const bool is_number = cell.type.empty() || cell.type == "n";
  const bool is_placeholder = needs_recalculation_ && is_number && parse_number(cell.value) == 0;
  if (cell.has_formula && cell.type != "str" && (cell.value.empty() || is_placeholder)) {
    return std::string(kUncalculatedCell);
  }
  if (cell.value.empty()) return "";
  if (cell.type == "b") return cell.value == "0" ? "FALSE" : "TRUE";
  if (cell.type == "e" && !is_missing(cell.value)) return "#N/A";
  if (cell.type == "s") {
    if (parse_index(cell.value) < strings_.size()) return strings_[parse_index(cell.value)];
    throw InputError(source_ + ": a cell refers to a missing shared string; save the file again");
  }
  return is_number ? format_displayed_number(cell.value, cell.style, uses_1904_epoch_) : cell.value;
}

RecordList Workbook::read_sheet(const Sheet& sheet) {
  RecordList rows;
  Record row;
  Cell cell;
  RichText rich_text;
  const auto require_order = [&](bool is_in_order) {
    if (is_in_order && row.line <= kMaxTableRows) return;
    throw InputError(
        fmt::format("{}: row {} is out of order, or exceeds the limit of {} rows or {} columns; "
                    "save the runs alone, or as CSV",
                    source_, row.line, kMaxTableRows, kMaxTableColumns));
  };
  const auto open = [&](const XmlTag& tag) {
    rich_text.open(tag.name);
    if (tag.name == "c") {
      const std::size_t style = parse_index(tag["s"]);
      cell = {tag["r"].empty() ? cell.column + 1 : parse_cell_reference(tag["r"]).second,
              std::string(tag["t"]), style < styles_.size() ? styles_[style] : Style::number};
    } else if (tag.name == "f") {
      cell.has_formula = true;
    } else if (tag.name == "row") {
      row = {.line = tag["r"].empty() ? row.line + 1 : parse_index(tag["r"]),
             .is_hidden = is_among(tag["hidden"], "1 true")};
      cell = {};
    } else if (tag.name == "mergeCell") {
      const std::string_view range = tag["ref"];
      const auto [first_line, column] = parse_cell_reference(range);
      rows.merged_ranges[{
          column - 1, parse_cell_reference(range.substr(range.find(':') + 1)).first}] = first_line;
    }
  };
  const auto close = [&](std::string_view name, const std::string& text) {
    rich_text.close(name, text);
    if (name == "v") {
      cell.value = text;
    } else if (name == "c") {
      const std::string value = cell.type == "inlineStr" ? rich_text.take() : format_cell(cell);
      if (value.empty() || row.error != RecordError::none) return;
      require_order(cell.column > row.size() && cell.column <= kMaxTableColumns);
      row.append_cell(cell.column - 1, value);
    } else if (name == "row" && row.size() > 0) {
      require_order(row.line > (rows.records.empty() ? 0 : rows.records.back().line));
      rows.append(std::exchange(row, {.line = row.line}), source_);
    }
  };
  read_xml_events(archive_.read(sheet.part).value_or(""), source_, {open, close});
  return rows;
}

}  // namespace sonde
