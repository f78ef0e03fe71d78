#include "sonde/table/table.h"

#include <bit>
#include <cmath>
#include <random>
#include <sstream>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/table/csv_writer.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde {
namespace {

using namespace std::string_literals;
using test::has;
using Names = std::vector<std::string>;

Table parse_csv(std::string text, const TableOptions& options = {}, const Names& expected = {"y"}) {
  return {std::move(text), "t.csv", options, expected};
}

double read_first_y(const std::string& text, const TableOptions& options = {}) {
  const Table table = parse_csv(text, options);
  return table.read_number(0, table.require_column("y")).value_or(-999);
}

template <class Unit>
std::string encode_code_units(std::basic_string_view<Unit> text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (std::size_t i = 0; i < sizeof(Unit); ++i) {
      bytes += static_cast<char>(unit >> (8 * (big_endian ? sizeof(Unit) - 1 - i : i)));
    }
  }
  return bytes;
}

TEST_CASE("a table reads the same however it was saved") {
  const std::u16string_view wide = u"\uFEFFx\trule\ty\r\n0.5\tcafé\t1250.5\r\n2\tb\t-3\r\n";
  const std::string saved = GENERATE_COPY(values<std::string>({
      "x,rule,y\n0.5,café,1250.5\n2,b,-3\n",
      "x,rule,y\r\n0.5,café,1250.5\r\n2,b,-3",
      "x,rule,y\r0.5,café,1250.5\r2,b,-3\r",
      "x,rule,y\r\r\n0.5,café,1250.5\r\r\n2,b,-3\r\r\n\x1A",
      "\xEF\xBB\xBFx,rule,y\n0.5,café,1250.5\n2,b,-3\n",
      "x,rule,y\n0.5,caf\xE9,1250.5\n2,b,-3\n",
      encode_code_units(wide, false),
      encode_code_units(wide, true),
      encode_code_units(wide.substr(1), false),
      encode_code_units<char32_t>(U"\uFEFFx,rule,y\n0.5,café,1250.5\n2,b,-3\n", false),
      "x;rule;y\n0,5;café;1250,5\n2;b;-3\n",
      "x;rule;y\n0,5;café;1.250,50\n2;b;−3\n",
      "x;rule;y\n5,0E-01;café;1\u202F250,5\n2;b;-3\n",
      "sep=;\nx;rule;y\n0.5;café;1250.5\n2;b;-3\n",
      "x,rule,y\n\"0,5\",café,\"1250,5\"\n2,b,-3\n",
      "x,rule,y\n0.5,café,\"1,250.5\"\n+2,b,-0.3D+01\n",
      "x,rule,y\n０．５,café,１２５０.5\n2,b,－３\n",
      "x|rule|y\n0.5|café|1250.5\n2|b|-3\n",
      "  x   rule  y\n  0.5 café  1250.5 \n  2   \"b\"  -3\n",
      "# x rule y\n0.5 café 1250.5\n2 b -3\n",
      "# x,rule,y\n0.5,café,1250.5\n# a comment\n2,b,-3\n",
      "\"x\",\"rule\",\"y\"\n\"0.5\", \"café\" ,\"1250.5\"\n\"2\",\"b\",\"-3\"\n",
      " X , Rule\u00A0,Y\n 0.5 , café ,1250.5\u00A0\n2,b,-3\n",
      "```csv\nx,rule,y\n0.5,café,1250.5\n2,b,-3\n```\n",
      "Runs of May, final\n\nx,rule,y\n0.5,café,1250.5\n2,b,-3\n",
      "Runs;;\nOutput;y;\nSeed;5;\n;;\nx;rule;y\n0,5;café;1250,5\n2;b;-3\n",
      "\"5 inch pipes\nx,rule,y\n0.5,\"café\",1250.5\n2,b,-3\n",
      "\n\nx,rule,y\n\n0.5,café,1250.5\n,,\n  \n2,b,-3\n,,\n",
      "x,rule,y,,\n0.5,café,1250.5,,\n2,b,-3\n",
      "x,rule,y\n0.5,café,1250.5,\n2,b,-3,\n",
      ",x,rule,y\n0,0.5,café,1250.5\n1,2,b,-3\n",
      "Unnamed: 0,x,rule,y\n0,0.5,café,1250.5\n1,2,b,-3\n",
      "\"\",\"x\",\"rule\",\"y\"\n\"1\",0.5,\"café\",1250.5\n\"2\",2,\"b\",-3\n",
      "\"x\" \"rule\" \"y\"\n\"1\" 0.5 \"café\" 1250.5\n\"2\" 2 \"b\" -3\n",
      "x,rule,y\n0.5,café,1250.5\nx,rule,y\n2,b,-3\n",
  }));
  CAPTURE(saved);
  const Table table = parse_csv(saved);
  REQUIRE(table.columns().size() == 3);
  REQUIRE(table.row_count() == 2);
  CHECK(table.read_number(0, table.require_column("x")) == 0.5);
  CHECK(table.cell(0, table.require_column("rule")) == "café");
  CHECK(table.read_number(0, table.require_column("y")) == 1250.5);
  CHECK(table.read_number(1, table.require_column("x")) == 2);
  CHECK(table.read_number(1, table.require_column("y")) == -3);
}

TEST_CASE("a header is found without expected names") {
  CHECK(parse_csv("My runs\na;b\n1,5;2,5\n3;4\n", {}, {}).columns() == Names{"a", "b"});
  CHECK(parse_csv("unit cost\n1\n2\n", {}, {}).columns() == Names{"unit cost"});
}

TEST_CASE("a single column may have a title and decimal commas") {
  CHECK(read_first_y("y\n1,5\n2\n") == 1.5);
  CHECK(read_first_y("Some points\ny\n1.5\n2\n") == 1.5);
  CHECK(read_first_y("\"y\"\n\"1\",7.5\n\"2\",2\n") == 7.5);
}

TEST_CASE("an ambiguous number is resolved by the file, or else by a flag") {
  CHECK(read_first_y("x,y\n1,1.250\n") == 1.25);
  CHECK(read_first_y("x;y\n1;1,250\n") == 1.25);
  CHECK(read_first_y("x\ty\n0,5\t1,250\n") == 1.25);
  CHECK(read_first_y("x,y\n0.5,\"1,250\"\n") == 1250);
  CHECK(read_first_y("x;y\n1;1.250\n2;3,5\n") == 1250);
  CHECK_THROWS_WITH(read_first_y("x\ty\n1\t1,250\n"),
                    has("line 2, column 2 (y): '1,250' is ambiguous"));
  CHECK_THROWS_WITH(read_first_y("x;y\n0,5;1.250\n"), has("--decimal"));
  CHECK(read_first_y("x\ty\n1\t1,250\n", {.decimal = ','}) == 1.25);
  CHECK(read_first_y("x\ty\n1\t1,250\n", {.decimal = '.'}) == 1250);
  CHECK_THROWS_WITH(parse_csv("x;y\n1;0.5\n2;1,5\n").read_number(1, 1), has("decimal comma"));
  CHECK_THROWS_WITH(read_first_y("x,y\n1,0.5\n", {.decimal = ','}), has("--decimal asks"));
}

TEST_CASE("an assumed decimal mark is reported") {
  const auto describe_assumptions = [](const std::string& text) {
    return join(parse_csv(text).describe_assumptions(1));
  };
  CHECK_THAT(describe_assumptions("x;y\n1;1.250\n2;980\n"),
             has("'1.250' was read as 1.25; with --decimal comma it is 1250"));
  CHECK_THAT(describe_assumptions("x,y\n1,1.250\n2,980\n"), has("was read as 1.25"));
  CHECK_THAT(describe_assumptions("x,y\n0.5,\"1,250\"\n"), has("was read as 1250"));
  CHECK(describe_assumptions("x,y\n1,1.125\n2,980\n").empty());
  CHECK(describe_assumptions("x;y\n1;1.250\n2;0.5\n").empty());
  CHECK(parse_csv("x;y\n1;1.250\n", {.decimal = '.'}).describe_assumptions(1).empty());
}

TEST_CASE("cells with a percent sign, a currency or a unit are read, with a note") {
  const auto [cell, value] = GENERATE(table<std::string, double>({
      {"90.1%", 90.1},
      {"90,1\u00A0%", 90.1},
      {"-2e-1 %", -0.2},
      {"$1,225.03", 1225.03},
      {"$1,225", 1225},
      {"-$5", -5},
      {"$-5", -5},
      {"($1,200.50)", -1200.5},
      {"1.225,03 €", 1225.03},
      {"CHF 1'225.5", 1225.5},
      {"1.5s", 1.5},
      {"12 veh/h", 12},
      {"3.5[min]", 3.5},
      {"21.5°C", 21.5},
      {"4 m^2", 4},
      {"1:02:03.5", 3723.5},
      {"1 days 00:00:02", 86402},
      {"TRUE", 1},
  }));
  CAPTURE(cell);
  const Table read = parse_csv("x;y\n1;" + cell + "\n");
  CHECK(read.read_number(0, 1) == value);
  CHECK_FALSE(read.describe_assumptions(1).empty());
}

TEST_CASE("a column has one unit") {
  const Table times = parse_csv("x,y\n1,500 ms\n2,1.5 s\n3,2s\n4,0\n5,1 min\n");
  CHECK((times.read_number(0, 1) == 0.5 && times.read_number(3, 1) == 0 &&
         times.read_number(4, 1) == 60));
  CHECK_THAT(join(times.describe_assumptions(1)), has("read in s, and other units were converted"));
  CHECK(read_first_y("x,y\n1,980\n2,$1200\n") == 980);
  CHECK(read_first_y("x,y\n1,1 lane\n2,2 lanes\n3,3 lanes\n") == 1);
  for (const char* cells :
       {"0.05\n2,5%", "€5\n2,$5\n3,$6", "1.2 k\n2,980\n3,990", "1 kg\n2,1 s\n3,2 s"}) {
    CHECK_THROWS_WITH(read_first_y("x,y\n1,"s + cells + "\n"),
                      has("line 2") && has("use one unit"));
  }
}

TEST_CASE("missing values are NaN, and other text is no number") {
  for (const char* cell : {"", "NA", "NaN", "nan", "N/A", "#N/A", "#DIV/0!", "null", "\" \""}) {
    CHECK(std::isnan(read_first_y("x,y\n1,"s + cell + "\n")));
  }
  for (const char* cell :
       {"2D", "3 min 25 s", "5 ± 2", "(12)", "1 2", "0x10", "1.2.3", "e5", "2024-01-02", "1d5"}) {
    CHECK(read_first_y("x,y\n1,"s + cell + "\n") == -999);
  }
}

TEST_CASE("errors have a line and a column") {
  CHECK_THROWS_WITH(parse_csv("x,y\n1,2\n\n3\n"), has("t.csv: line 4, column 2"));
  CHECK_THROWS_WITH(parse_csv("x,y\r\n\"a\r\nb\",2\r\n3,4,5\r\n"), has("line 4, column 3"));
  CHECK_THROWS_WITH(parse_csv("x,y\n1,2,5\n2,3,5\n"), has("decimal commas"));
  CHECK_THROWS_WITH(parse_csv("x,y\n1,\"2\n3,4\n"),
                    has("line 2, column 2: this cell opens a quote"));
  CHECK_THROWS_WITH(parse_csv("x,y\n\"a\"b,2\n"), has("line 2, column 1"));
  CHECK_THROWS_WITH(parse_csv(",x,y\n0,1,2\n").fail(0, 1, "no"), has("line 2, column 3 (y): no"));
  CHECK_THROWS_WITH(parse_csv("\n \n"), has("nothing in it"));
  CHECK_THROWS_WITH(read_first_y("1,2\n3,4\n"), has("Add a first line"));
  CHECK_THROWS_WITH(read_first_y("x,yy\n3,4\n"), has("the nearest is"));
  CHECK_THROWS_WITH(parse_csv("X\n1\n", {}, {"x", "y"}).require_column("y"), has("Add it"));
  CHECK_THROWS_WITH(read_first_y("y,x,y\n1,2,3\n"), has("columns 1 and 3 are both named"));
}

TEST_CASE("names match exactly first") {
  const Table table = parse_csv("s,S,Unit_Cost\n1,2,3\n", {}, {"s", "S"});
  CHECK(table.find_column("S") == 1);
  CHECK(table.find_column("s") == 0);
  CHECK(table.find_column("unit cost") == 2);
  CHECK_FALSE(parse_csv("s,y\n1,2\n", {}, {"s", "S"}).find_column("S"));
}

TEST_CASE("binary input is rejected with its format") {
  CHECK_THROWS_WITH(parse_csv("PK\x03\x04..."), has("truncated"));
  CHECK_THROWS_WITH(parse_csv("\xD0\xCF\x11\xE0..."), has("save the sheet as CSV"));
  CHECK_THROWS_WITH(parse_csv("x,y\n1,2\0\n3,4\n5,6\n7,8\n"s), has("line 2: there is a zero byte"));
  CHECK_THROWS_WITH(parse_csv("x,y\nééééééééééé,1\n\xE9,2\n"), has("line 3") && has("--encoding"));
  CHECK_THROWS_WITH(parse_csv("\xFF\xFEx\0y"s), has("UTF-16"));
  CHECK_THROWS_WITH(parse_csv("x,y\n\xE9,1\n", {.encoding = "UTF-8"}), has("not valid UTF-8"));
  CHECK_THAT(parse_csv("x,y\n\xF6\xE5\xED\xE0,1\n").notes().at(0), has("--encoding"));
  CHECK(parse_csv("x,y\n\xF6\xE5\xED\xE0,1\n", {.encoding = "cp1251"}).cell(0, 0) == "цена");
  CHECK_THROWS_WITH(parse_table_flags("", "", "", "utf-9"), has("--encoding"));
  CHECK(parse_csv("x,y\n\x80\x9F,1\n").cell(0, 0) == "€Ÿ");
  CHECK_THAT(parse_csv("x,y\n\x80,1\n").notes().at(0), has("Windows-1252"));
}

TEST_CASE("UTF-8 with one accent is detected among English prose") {
  const std::string text = "# the mean of the time in the queue and of the rest\nname: café\n";
  CHECK(decode_text(text, "t").text == text);
  CHECK(decode_text("", "t").text.empty());
}

TEST_CASE("a stream decodes identically for every encoding and chunk size") {
  std::string text;
  for (int i = 0; i < 3000; ++i) text += "durée = 3.5 µs\r\n";
  const std::string encoding = GENERATE("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "cp1252");
  const std::string bytes = convert_encoding(text, "UTF-8", encoding);
  for (const std::size_t chunk_size : {1, 7, 1 << 20}) {
    StreamDecoder decoder;
    std::string decoded;
    for (std::size_t i = 0; i < bytes.size(); i += chunk_size) {
      decoded += decoder.decode(std::string_view(bytes).substr(i, chunk_size));
    }
    decoded += decoder.decode({}, true);
    CHECK(decoded == text);
  }
  CHECK(StreamDecoder().decode("y = 1\0\n"s, true) == "y = 1\0\n"s);
  CHECK(StreamDecoder().decode("\xEF\xBB\xBFy\xFF", true) == "\uFEFFy\uFFFD");
}

TEST_CASE("flags overrule what is detected") {
  const TableOptions options = parse_table_flags(":", "comma", "2", "latin1");
  const Table table = parse_csv("y:y\n\xC3\xA9:y\n1:2,5\n", options);
  CHECK(table.columns() == Names{"Ã©", "y"});
  CHECK(table.read_number(0, 1) == 2.5);
  CHECK(parse_table_flags("tab", "", "", "").delimiter == '\t');
  CHECK_THROWS_WITH(parse_table_flags("tabs", "", "", ""), has("--delimiter"));
  CHECK_THROWS_WITH(parse_table_flags("", "", "0", ""), has("--header-line"));
  CHECK_THROWS_WITH(parse_csv("x,y\n", {.header_line = 9}), has("--header-line"));
}

TEST_CASE("files that exceed the limits are rejected") {
  const test::TempDir directory;
  CHECK_THROWS_WITH(read_bytes(directory.write("big", std::string(2000, 'x')), 1000), has("limit"));
  CHECK_THROWS_WITH(read_bytes("/dev/zero", 1 << 20), has("limit of 1 MiB"));
  CHECK_THROWS_WITH(read_table(directory / "absent.csv"), has("absent.csv: cannot be read"));
  CHECK_THROWS_WITH(read_table(directory.path()), has("cannot be read"));
  CHECK_THROWS_WITH(parse_csv("x,y\n1" + std::string(20'000, ',') + "\n"), has("10000 columns"));
  CHECK_THROWS_WITH(parse_csv(std::string(3 << 20, 'x')), has("line 1, column 1") && has("1 MiB"));
}

TEST_CASE("formulas are written as text") {
  std::ostringstream out;
  CsvWriter(out).row(Names{"=1+1", "@a", "+5", "-x", " =a", "a;=b", "-1.5", "it's", "a\"b"});
  CHECK(out.str() == "'=1+1,'@a,'+5,'-x,\"' =a\",\"a;=b\",-1.5,it's,\"a\"\"b\"\n");
}

TEST_CASE("whatever is written reads back unchanged") {
  const Names pieces = {"=", "+",  "-",  "@", "'", "\"", ",", ";",
                        " ", "\t", "\n", "#", "1", "é",  "a", "\u00A0"};
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    std::ostringstream out;
    CsvWriter csv(out);
    csv.row(Names{"level", "y"});
    std::vector<std::pair<std::string, double>> rows(1 + random() % 5);
    for (auto& row : rows) {
      for (std::size_t i = random() % 5; i > 0; --i) row.first += pieces[random() % pieces.size()];
      row.second = std::bit_cast<double>(random() & ~(std::uint64_t{1} << 52));
      csv.text(row.first).number(row.second).end_row();
    }
    CAPTURE(out.str());
    const Table table = parse_csv(out.str());
    REQUIRE(table.row_count() == rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      REQUIRE(table.cell(i, 0) == rows[i].first);
      REQUIRE(table.read_number(i, 1) == rows[i].second);
    }
  }
}

}  // namespace
}  // namespace sonde
