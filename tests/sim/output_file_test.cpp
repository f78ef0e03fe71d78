// Reports, logs and tables as simulators write them to files.
#include "sonde/sim/adapters/output_file.h"

#include <fmt/format.h>

#include "sonde/base/text.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::sim {
namespace {

using test::has;

std::string load_case(const char* name) {
  return test::read_text(test::get_source_dir() / "tests/sim/cases" / name);
}

// The value to seven digits and its unit, or the cause and detail of the failure.
std::string read_from_file(const std::string& text, OutputOptions output) {
  const test::TempDir directory;
  directory.write("out", text);
  output.file = "out";
  const RunResult result = make_run_result(
      {&output, 1}, read_output_file(directory.path(), "out", make_fields({&output, 1}), {}));
  if (result.status != RunStatus::ok) return result.cause + ": " + result.detail;
  return fmt::format("{:.7g}{}", result.outputs[0].value,
                     result.notes.empty() ? "" : " " + result.notes[0].unit);
}

std::string reduce_file(const std::string& text, const char* column, Reduction reduction) {
  return read_from_file(text, {.name = "y", .from = column, .reduce = reduction});
}

using enum Reduction;

TEST_CASE("a series may be a column of a table, alone or within a log") {
  const OutputOptions drag{.name = "Cd", .series = {{.warmup = 0}}};
  const std::string table = load_case("coefficients.dat");
  std::string csv = table.substr(2);
  std::ranges::replace(csv, '\t', ',');
  std::string interrupted = table;
  interrupted.insert(table.find("\n31\t") + 1, "mesh was refined\nWARNING: dt = 3\n");
  for (const std::string& text :
       {table, csv, interrupted, "# Force coefficients\n# lRef : 1\n#\n" + table,
        "solver 2.1\n" + table + "Finished 60 steps\n"}) {
    CAPTURE(text.substr(0, 60));
    CHECK(read_from_file(text, drag) == "1.302132");
  }
  CHECK_THAT(read_from_file(table + "61\tnan\t0\n", drag), has("not finite"));
  CHECK_THAT(read_from_file(table, {.name = "Cm", .series = SeriesOptions{}}),
             has("missing") && !has("Cl") && !has("Cd"));
}

TEST_CASE("units that vary within a series or a column are converted to the first") {
  const OutputOptions series{.name = "y", .series = {{.warmup = 0, .batch = 2}}};
  std::string lines;
  std::string list;
  for (int i = 0; i < 10; ++i) {
    lines += "500 ms\n1.5 s\n";
    list += "500 ms, 1.5s, ";
  }
  for (const std::string& text : {lines, "y\n" + lines, "y = [" + list + "1 s]"}) {
    CHECK(read_from_file(text, series) == "1000 ms");
  }
  CHECK(read_from_file(lines, {.name = "y", .pattern = R"(^[\d.]+)", .series = series.series}) ==
        "1000 ms");
  CHECK_THAT(read_from_file(lines + "2 kg\n", series), has("'kg' cannot be converted to 'ms'"));
  CHECK(reduce_file("t,y\n1,0\n2,500 ms\n3,1.5 s\n4,2 s\n", "y", sum) == "4000 ms");
  CHECK(reduce_file("t,y [min]\n1,3\n2,4\n", "y", max) == "4 min");
}

TEST_CASE("a column is reduced over its filled cells, and an invalid cell fails the run") {
  for (const auto& [reduction, expected] :
       {std::pair{last, "3"}, {mean, "2"}, {sum, "6"}, {min, "-1.5"}, {max, "4.5"}}) {
    CHECK(reduce_file("t;Queue\n1;4,5\n2;-1,5\n3;3\n", "queue", reduction) == expected);
    CHECK(reduce_file("t,queue,n\n0\n1,4.5\n2,,1\n3,-1.5\n4,3\n5,\n", "queue", reduction) ==
          expected);
  }
  const std::string sparse = load_case("results.csv");
  CHECK(reduce_file(sparse, "Heater energy [J](Daily)", sum) == "10000 J");
  CHECK(reduce_file(sparse, "Heater energy", mean) == "5000 J");
  CHECK_THAT(reduce_file("t,queue\n1,2\n2,NA\n3,4\n", "queue", mean), has("line 3"));
  CHECK_THAT(reduce_file("t,queue\n1,2\n2,nan\n", "queue", last), has("nan"));
  CHECK_THAT(reduce_file("t,queue\n1,2\n2,nan\n3,1\n", "queue", max), has("nan"));
  CHECK_THAT(reduce_file("t,queue\n1,\n2,\n", "queue", sum), has("not a number"));
  CHECK_THAT(reduce_file("t,delay\n1,2\n", "queue", max),
             has("no table has a column") && !has("--") && !has("delay"));
}

TEST_CASE("a table within a log is reduced") {
  const std::string log = load_case("run.log");
  CHECK(reduce_file(log, "Temp", mean) == "1.25");
  const std::string first = "Step Temp Press\n0 1 5\n100 2 5\n";
  for (const char* rest : {"200 6 5\nFinished 300 steps\n", "WARNING lost atoms\n200 6 5\n",
                           "\f\nStep Temp Press\n200 6 5\n", "200 6 5\nTotal 9 15\n",
                           "200 6 5\n\nStep Energy Volume\n0 7 7\n100 8 8\n"}) {
    CAPTURE(rest);
    CHECK(reduce_file("solver 2.1\n" + first + rest, "Temp", mean) == "3");
  }
  CHECK_THAT(reduce_file(first + log, "Temp", mean), has("ambiguous") && has("4 values (line 8)"));
  CHECK(reduce_file(first + "Step Temp Press\n0 7 5\n", "Temp", last) == "7");
  const std::string page = "\nIndex   time    v(out)\n----------------------\n";
  CHECK(reduce_file("Node  Voltage\nin  0\n" + page + "0\t0.1\t1\t\n1\t0.2\t2\t\n" + page +
                        "2\t0.3\t6\t\n\nTotal time = 1\n",
                    "v(out)", mean) == "3");
  CHECK_THAT(reduce_file(first + "200 6\n", "Temp", mean), has("line 4"));
}

TEST_CASE("rows that are indented with empty cells have their labels in their paths") {
  const std::string report = load_case("report.csv");
  CHECK_THAT(read_from_file(report, {"Electricity"}),
             has("ambiguous") && has("= 0.31 (line 4)") && has("Heating.Electricity [kWh] = 120") &&
                 !has("..") && has("= 1830") && has("= 1950"));
  for (const char delimiter : {',', ';', '\t'}) {
    std::string text = report;
    std::ranges::replace(text, ',', delimiter);
    CHECK(read_from_file(text, {.name = "y", .from = "Total.Electricity"}) == "1950 kWh");
  }
  CHECK_THAT(read_from_file("n,Gas [kWh],Gas [$]\n1,2,3\n", {"Gas"}), has("ambiguous"));
}

TEST_CASE("a measurement line gives its name the value of its expression, in any encoding") {
  const std::string log = load_case("circuit.log");
  CHECK(read_from_file(log, {"ripple"}) == "0.0421");
  CHECK(read_from_file(log, {"vmean"}) == "4.987");
  CHECK(read_from_file("gain: vout / vin = 2.5\n", {"gain"}) == "2.5");
  CHECK_THAT(read_from_file("t50: v(out)=0.5 AT 0.0012\n", {"t50"}), has("either number"));
  CHECK_THAT(read_from_file("wait: max=9\n", {"wait"}), has("missing"));
  const std::string wide = load_case("circuit-utf16.log");
  CHECK(read_from_file(wide, {.name = "vmean", .pattern = R"(^vmean: .*?=(\S+))"}) == "4.987");
  CHECK(read_from_file(wide, {"vmean"}) == "4.987");
  CHECK(read_from_file("d\xE9lai = 3 \xB5s\n", {"délai"}) == "3 µs");
}

TEST_CASE("an XML element is selected by its identifier, not by its index") {
  const auto read_flow = [](const char* key) {
    std::string xml = load_case("flows.xml");
    for (std::size_t start = 0; (start = xml.find(" flowId", start)) != std::string::npos;) {
      xml.replace(++start, 6, key);
    }
    return read_from_file(xml, {.name = "received", .from = "Flow.1.rxPackets"});
  };
  for (const char* key : {"flowId", "flow_id", "FlowID", "ID"}) CHECK(read_flow(key) == "950");
  CHECK_THAT(read_flow("number"), has("ambiguous") && has("950") && has("= 3"));
}

}  // namespace
}  // namespace sonde::sim
