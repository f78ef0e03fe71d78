#include <cmath>

#include "sonde/base/text.h"
#include "sonde/table/archive.h"
#include "sonde/table/table.h"
#include "support/catch.h"
#include "support/paths.h"
#include "table/archive_builders.h"

namespace sonde {
namespace {

using test::has;
using Texts = std::vector<std::string>;

Table parse_table(std::string bytes, const TableOptions& options = {}) {
  return {std::move(bytes), "t", options, Texts{"y"}};
}

Texts get_row(const Table& table, std::size_t row) {
  Texts cells;
  for (std::size_t i = 0; i < table.columns().size(); ++i) cells.emplace_back(table.cell(row, i));
  return cells;
}

// Its cells have no references, which the format allows.
std::string make_sheet(const std::vector<Texts>& rows) {
  std::string xml = "<x:worksheet>";
  for (const Texts& row : rows) {
    xml += "<x:row>";
    for (const std::string& cell : row) {
      xml += cell.starts_with('<') ? cell
             : parse_number(cell)  ? "<x:c><x:v>" + cell + "</x:v></x:c>"
                                   : "<x:c t='inlineStr'><is><t>" + cell + "</t></is></x:c>";
    }
    xml += "</x:row>";
  }
  return xml + "</x:worksheet>";
}

TEST_CASE("a table reads the same in every container format") {
  const std::string csv = "x,y\n1,2.5\n3,4\n";
  const std::string lines = "{\"x\": 1, \"y\": 2.5}\r\n\r\n{\"y\": 4, \"x\": 3}";
  const std::string workbook_bytes =
      test::make_workbook({{"a", make_sheet({{"x", "y"}, {"1", "2.5"}, {"3", "4"}})}});
  for (const std::string& bytes :
       {test::make_gzip(csv), test::make_gzip("x,y\n1,2.5\n") + test::make_gzip("3,4\n"),
        test::make_zip({{"runs.csv", csv}}), lines, "\xEF\xBB\xBF" + lines, test::make_gzip(lines),
        "// runs\n" + lines + "\n# end",
        std::string("[\n {\"x\": 1,\n \"y\": 2.5},\n {\"x\": \"3\", \"y\": 4}\n]\n"),
        workbook_bytes, test::make_gzip(workbook_bytes)}) {
    const Table table = parse_table(bytes);
    CHECK(table.columns() == Texts{"x", "y"});
    REQUIRE(table.row_count() == 2);
    CHECK((get_row(table, 0) == Texts{"1", "2.5"} && get_row(table, 1) == Texts{"3", "4"}));
    CHECK(table.notes().empty());
  }
}

TEST_CASE("limits apply after decompression, and corrupt files are rejected") {
  const std::string large(3 << 20, '1');
  CHECK_THROWS_WITH(gunzip(test::make_gzip(large), "t", 2 << 20), has("limit of 2 MiB"));
  const std::string two = test::make_zip({{"a", large}, {"b", large}});
  ZipArchive archive(two, "t", 4 << 20);
  CHECK(archive.read("a") == large);
  CHECK_THROWS_WITH(archive.read("b"), has("limit of 4 MiB"));
  CHECK_THROWS_WITH(parse_table(two), has("archive of one file"));
  CHECK_THROWS_WITH(parse_table(test::make_gzip(large)), has("1 MiB"));

  std::string compressed = test::make_gzip("x,y\n1,2\n");
  CHECK_THROWS_WITH(parse_table(compressed.substr(0, compressed.size() - 1)), has("truncated"));
  compressed[compressed.size() - 6] ^= 1;
  CHECK_THROWS_WITH(parse_table(compressed), has("cannot be decompressed"));
  compressed = test::make_zip({{"t.csv", "x,y\n1,2\n"}});
  compressed[compressed.find("1,2")] = '7';
  CHECK_THROWS_WITH(parse_table(compressed), has("cannot be decompressed"));
  CHECK_THROWS_WITH(parse_table(test::make_workbook({{"a", "<worksheet><row>"}})), has("damaged"));
  CHECK_THROWS_WITH(
      parse_table(test::make_workbook({{"a", make_sheet({{"<c r='XFD1'><v>1</v></c>"}})}})),
      has("10000 columns"));
}

TEST_CASE("JSON lines may nest, skip keys and hold what Python writes") {
  const Table table = parse_table(
      "{\"in\": {\"x\": 1, \"rule\": \"a \\\"NaN}\"}, \"y\": NaN}\n\n"
      "{\"in\": {\"x\": 2}, \"y\": -Infinity, \"ok\": true, \"list\": [1, 2], \"none\": null}\n");
  CHECK(table.columns() == Texts{"in.x", "in.rule", "y", "ok", "list", "none"});
  CHECK(get_row(table, 0) == Texts{"1", "a \"NaN}", "NaN", "", "", ""});
  CHECK(get_row(table, 1) == Texts{"2", "", "-Infinity", "true", "[1,2]", ""});
  CHECK(table.read_number(1, 2) == -HUGE_VAL);
  CHECK(table.line(1) == 3);
  CHECK_THROWS_WITH(parse_table("{\"y\": 1}\n{\"y\": 2"), has("line 2") && has("truncated"));
  CHECK_THROWS_WITH(parse_table("{\"y\": 1}\n{\"y\": 2,}\n"),
                    has("line 2: this is not valid JSON"));
  CHECK_THROWS_WITH(parse_table("{\"y\": 1}\ndone\n"), has("line 2: expected an object"));
  CHECK_THROWS_WITH(parse_table("{\"y\": " + std::string(100, '[')), has("32 levels"));
}

// XlsxWriter made it: a sheet of notes, a summary, and under a title the runs, with a merged cell.
TEST_CASE("a workbook is read as its user sees it") {
  const auto file = test::get_source_dir() / "tests/fixtures/tables/workbook.xlsx";
  const Table table = read_table(file, {}, Texts{"y"});
  CHECK(table.columns() == Texts{"rule", "share", "made", "took", "ok", "y"});
  REQUIRE(table.row_count() == 3);
  CHECK(get_row(table, 0) ==
        Texts{"a & é", "90.1%", "2026-01-02 10:30:00", "00:01:30", "TRUE", "1225.03125"});
  CHECK(get_row(table, 1) == Texts{"a & é", "7%", "", "", "FALSE", "3"});
  CHECK(table.cell(2, 0) == "rich text");
  CHECK(std::isnan(table.read_number(2, 5).value_or(0)));
  CHECK(table.line(2) == 7);
  CHECK_THAT(join(table.notes()), has("the sheet 'Runs' was read, and not Notes, Summary"));
  CHECK(read_table(file, {.sheet = "summary"}).row_count() == 1);
  CHECK(read_table(file, {.sheet = "2"}).row_count() == 1);
  CHECK_THROWS_WITH(read_table(file, {.sheet = "Run"}), has("one of: Notes, Summary, Runs"));
}

TEST_CASE("NetLogo's spreadsheet, with columns for each run, is transposed") {
  const std::string top = "\"BehaviorSpace results (NetLogo)\"\n[run number],1,1,2,2\nq,5,,7,\n";
  for (const char* rest :
       {"[steps],9,9,8,8\n\n[initial & final values],y,z,y,z\n,1,2,3,4\n",
        "[reporter],y,z,y,z\n[final],1,2,3,4\n[min],0,0,0,0\n[steps],9,9,8,8\n"}) {
    const Table table = parse_table(top + rest);
    CHECK(table.columns() == Texts{"[run number]", "q", "[step]", "y", "z"});
    CHECK(get_row(table, 1) == Texts{"2", "7", "8", "3", "4"});
  }
  CHECK(get_row(
            parse_table(top + "[total steps],9,9,8,8\n[final value],[step],y,[step],y\n,9,2,8,4\n"),
            1) == Texts{"2", "7", "8", "4"});
}

TEST_CASE("a formula that was never calculated is no failed run") {
  const Table table = parse_table(
      test::make_workbook({{"a", make_sheet({{"x", "y"}, {"1", "<c><f>A2</f><v/></c>"}})}}));
  CHECK_THROWS_WITH(table.read_number(0, 1), has("line 2, column 2") && has("save it again"));
}

}  // namespace
}  // namespace sonde
