#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/slurm/client.h"
#include "sonde/sim/slurm/task_packer.h"
#include "sonde/sim/text/dakota.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/output_reader.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/sim/text/wire.h"
#include "sonde/stats/random.h"
#include "support/catch.h"

namespace sonde::sim {
namespace {

using test::has;
using Outputs = std::vector<OutputOptions>;
using Strings = std::vector<std::string>;
using namespace std::string_literals;

// The values, or the cause of the failure.
std::string summarize_result(const RunResult& result) {
  Strings values;
  for (const Measurement& output : result.outputs) values.push_back(format_number(output.value));
  return result.status == RunStatus::ok ? join(values, " ") : result.cause;
}

// Also checks that the result is the same when the text arrives in chunks.
std::string read_in_chunks(const std::string& text, const Outputs& outputs = {{"y"}}) {
  std::string whole = summarize_result(read_outputs(text, outputs));
  OutputReader reader(make_fields(outputs));
  Random random(text.size());
  for (std::string_view rest = text; !rest.empty();) {
    const std::size_t length = 1 + random.uniform_index(std::min(rest.size(), text.size() / 5 + 1));
    reader.feed(rest.substr(0, length));
    rest.remove_prefix(length);
  }
  CHECK(summarize_result(make_run_result(outputs, reader.finish(), "")) == whole);
  return whole;
}

std::string join_one_to_hundred(const std::string& prefix, const std::string& separator) {
  Strings words;
  for (int i = 1; i <= 100; ++i) words.push_back(prefix + std::to_string(i));
  return join(words, separator);
}

TEST_CASE("numbers are read as C and Fortran print them") {
  CHECK(parse_float("1.5D+03") == 1500);
  CHECK(parse_float("-.15d-1") == -0.015);
  CHECK(parse_float("1.5-103") == 1.5e-103);
  CHECK(parse_float("+0.15+104") == 1.5e103);
  CHECK(parse_float("2.Q0") == 2);
  for (const char* word : {"", "-", "2024-123", "1.5-3", "1,5", "1.5D", "0x10", "1.5s", "***"}) {
    CHECK_FALSE(parse_float(word));
  }
}

TEST_CASE("outputs come from JSON, else from key-value pairs, else from unnamed numbers") {
  const Outputs two_outputs{{"a"}, {"b"}};
  CHECK(
      read_in_chunks("{\"a\": 0, \"b\": 0}\n{\"b\": 2, \"c\": {\"a\": [9]}, \"a\": 1}\n{\"a\": 7}\n"
                     "a = 3\nb = 4\n5 6\n",
                     two_outputs) == "1 2");
  CHECK(read_in_chunks("a = 9\na = 3 ms\nb: computing\nb: 4\nmax a = 8\nab = 8\n5 6\n",
                       two_outputs) == "3 4");
  CHECK(read_in_chunks("step=1 a=3,b=4; c=5", two_outputs) == "3 4");
  CHECK(read_in_chunks("1 2\n5, 6\n7 8 9\nbye\n", two_outputs) == "5 6");
  CHECK(read_in_chunks("{\n  \"a\": 1.5,\n  \"b\": 2\n}\n", two_outputs) == "1.5 2");
  CHECK(read_in_chunks("{'a': \"1.5\", \"note\": \"}, \\\" :\", 'b': true}", two_outputs) ==
        "1.5 1");
  CHECK(read_in_chunks("{\"d\\u00e9lai\": 2}", {{"délai"}}) == "2");
  CHECK(read_in_chunks("mean wait: 2", {{"mean wait"}}) == "2");
  CHECK(read_in_chunks("a = 1\n", two_outputs) == "output b is missing");
}

TEST_CASE("the hint for a missing output names a misspelling, and never another quantity") {
  for (const char* text : {"cost = 1\nProffit: 304.93 EUR\n", R"({"cost": 1, "Proffit": 3})"}) {
    CHECK_THAT(read_outputs(text, Outputs{{"profit"}}).detail, has("`from: \"Proffit\"`"));
  }
  for (const auto& [name, other] : {std::pair{"Cd", "Cl"},
                                    {"delay", "decay"},
                                    {"temp1", "temp2"},
                                    {"wait", "max wait"},
                                    {"sigma_x", "sigma_xx"}}) {
    CHECK_THAT(read_outputs(other + " = 1"s, Outputs{{name}}).detail, has("line") && !has(other));
  }
}

TEST_CASE("invalid bytes, colour codes and any line ends do not hide an output") {
  CHECK(read_in_chunks("\xEF\xBB\xBFy = 1.5\r\n") == "1.5");
  CHECK(read_in_chunks("\xFE\x01\0junk\n\xFF{\"y\": 2}\0\r\n"s) == "2");
  CHECK(read_in_chunks("10%\r20%\r\x1B[1;32my = \x1B[0m3\n") == "3");
  CHECK(read_in_chunks("1\xFF"
                       "5\n") == "output y is missing");
  CHECK(sanitize_text("é\xC3(\xED\xA0\x80€\xC2\x9B") == "é (   € ");
}

TEST_CASE("an invalid last value fails the run instead of exposing an earlier one") {
  for (const char* last : {"{\"y\": NaN}", "{\"y\": -Infinity}", "y = -nan", "y: 1e999"}) {
    CHECK(read_in_chunks("y = 1\n"s + last) == "output y is not finite");
  }
  CHECK(read_in_chunks("1\ninf") == "output y is not finite");
  for (const char* last : {"{\"y\": null}", "y = ******", "y: ***", "y = 1,5", "y: 1,5", "y ="}) {
    CHECK(read_in_chunks("y = 1\n"s + last) == "output y is not a number");
  }
  CHECK(read_in_chunks("1\n  ********\n") == "output y is not a number");
  CHECK(read_in_chunks("1\n" + std::string(60, '*')) == "1");
  CHECK(read_in_chunks("{\"y\": 1,5}") == "output y is not a number");
  CHECK(read_in_chunks("{\"y\": [1, 2]}") == "output y is a list");
}

TEST_CASE("a pattern gives its last match") {
  const auto make_pattern_output = [](const char* pattern) {
    return Outputs{{.name = "y", .pattern = pattern}};
  };
  CHECK(read_in_chunks("tpd = 1\r\ntpd  =  2.5D-09 targ = 7\r\ny = 3",
                       make_pattern_output(R"(tpd\s*=\s*(\S+))")) == "2.5e-09");
  CHECK(read_in_chunks("v 1\r\nv 2\r\nxv 3\r\n", make_pattern_output("^v (.*)$")) == "2");
  CHECK(read_in_chunks("v=1\nv=2\n", make_pattern_output("v=([^ ]+)")) == "2");
  CHECK(read_in_chunks("TOTAL\n-----\n 4.5\n", make_pattern_output(R"(TOTAL\n-+\n\s*(\S+))")) ==
        "4.5");
  CHECK(read_in_chunks("took 12 s", make_pattern_output(R"(\d+)")) == "12");
  CHECK(read_in_chunks("v = ****", make_pattern_output(R"(v = (\S+))")) ==
        "output y is not a number");
  CHECK(read_in_chunks("y = 1", make_pattern_output(R"(v = (\S+))")) == "output y is missing");
  CHECK(read_in_chunks("v=1\ny=2", {{.name = "x", .pattern = R"(v=(\S+))"}, {"y"}}) == "1 2");
  CHECK(read_in_chunks(std::string(50, 'a'), make_pattern_output("(a*)*(a*)*b")) ==
        "output y is not a number");
}

TEST_CASE("a pattern sees each match once, however far the window slides") {
  std::string text;
  for (int i = 1; i <= 100'000; ++i) text += "w=" + std::to_string(i) + "\n";
  const Outputs series{{.name = "y", .pattern = R"(^w=(\d+))", .series = {{.warmup = 0}}}};
  CHECK(read_in_chunks(text, series) == "50000.5");
}

TEST_CASE("a line beyond the limit is skipped") {
  Strings lines;
  LineSplitter splitter(8, [&](std::string_view line) { lines.emplace_back(line); });
  for (const char* chunk : {"one\n12345", "6789", "0\ntw", "o"}) splitter.feed(chunk);
  splitter.finish();
  CHECK(lines == Strings{"one", "two"});
  CHECK(splitter.has_dropped_line());
}

TEST_CASE("a series is a list or a column") {
  const OutputOptions series{.name = "y", .series = {{.warmup = 10, .batch = 10}}};
  const std::string list = "[" + join_one_to_hundred("", ", ") + "]";
  CHECK(read_in_chunks("[INFO] hello\n" + list + "\n[7]\n", {series}) == "55.5");
  CHECK(read_in_chunks("header\n" + join_one_to_hundred("", "\r\n") + "\ny = 3\n", {series}) ==
        "55.5");
  CHECK(read_in_chunks("[\n" + join_one_to_hundred("  ", ",\n") + "\n]\n", {series}) == "55.5");
  CHECK(read_in_chunks("y = " + list + "\nz = 2", {series, {"z"}}) == "55.5 2");
  CHECK(read_in_chunks("{\"z\": 2, \"y\": " + list + "}", {series, {"z"}}) == "55.5 2");
  CHECK(read_in_chunks(join_one_to_hundred("", "\n") + "\n{\"z\": 2}", {series, {"z"}}) ==
        "55.5 2");
  CHECK_THAT(read_in_chunks("[1, 2, 3]", {series}), has("too short"));
  CHECK_THAT(read_in_chunks(join_one_to_hundred("", "\n") + "\nnan\n", {series}),
             has("not finite"));
  CHECK(read_in_chunks(join_one_to_hundred("", "\n") + "\n****\n", {series}) ==
        "output y is not a number");

  const Measurement summary = read_outputs(list, {&series, 1}).outputs.at(0);
  CHECK(summary.series_length == 100);
  CHECK(summary.series_warmup == 10);
  CHECK(summary.variance > 0);
}

TEST_CASE("an output's standard error and denominator are read like outputs") {
  const Outputs plain{{.name = "y", .se = "s"}};
  const Outputs captured{{.name = "y", .se = "s", .pattern = R"((\S+) \+- (?<se>\S+))"}};
  for (const char* text : {R"({"y": 1, "s": 0.5})", "s = 0.5\ny = 1", "1 0.5"}) {
    CHECK(read_outputs(text, plain).outputs.at(0).variance == 0.25);
  }
  CHECK(read_outputs("k 1 +- 0.5", captured).outputs.at(0).variance == 0.25);
  CHECK(read_in_chunks("{\"y\": 1}", plain) == "output s is missing");
  CHECK(read_in_chunks("1 -0.5", plain) == "output s is negative");
  const Outputs ratio{{.name = "y", .per = "n"}};
  CHECK(read_outputs("y = 6\nn = 3", ratio).outputs.at(0).weight == 3);
  CHECK(read_in_chunks("6 0", ratio) == "output n is zero");
}

TEST_CASE("placeholders are filled once, and other braces survive") {
  const Placeholders values{{"x", "1.5"}, {"rule", "{x}"}};
  CHECK(fill_argument("--x={x},{rule}", values) == "--x=1.5,{x}");
  CHECK(fill_argument(R"({{"y": {x}}} {{x}})", values) == R"({"y": 1.5} {x})");
  CHECK(fill_argument(R"({"a": {"b": {x}}} {print $1} {} {)", values) ==
        R"({"a": {"b": 1.5}} {print $1} {} {)");
  CHECK(find_unknown_placeholders("{x} {rat} {{y}} {2,3}", values) == Strings{"rat"});
  CHECK(fill_template("{x}{rule} {{x}*2} {{x}} {{other}} {other} }}{\r\n", values) ==
        "1.5{x} {1.5*2} {x} {{other}} {other} }}{\r\n");
}

TEST_CASE("a command splits as in a shell, and is shown so that it splits the same again") {
  const Strings words = split_command(R"( ./sim  'a b'"c\"" "" d\ e $(x) "it's\n" )");
  CHECK(words == Strings{"./sim", "a bc\"", "", "d e", "$(x)", "it's\\n"});
  CHECK(split_command(format_shell_command(words)) == words);
  CHECK_THROWS_AS(split_command("sim 'a"), InputError);
}

TEST_CASE("option errors name their key and give a hint") {
  const std::vector<Factor> factors{{.name = "rate"}};
  const auto describe_error = [&](const SimulatorOptions& simulator) {
    const auto error = check_simulator(simulator, factors, Outputs{{"y"}});
    return error ? error->key + ": " + error->message : "";
  };
  using enum SimulatorKind;
  CHECK(describe_error({command, {"sim", "{rate}", "{seed}", "{run_dir}", "{n}"}, "", {{"n", "1"}}})
            .empty());
  CHECK_THAT(describe_error({command, {"sim", "{rat}"}}),
             has("command: ") && has("did you mean {rate}"));
  CHECK_THAT(describe_error({worker, {"sim", "{seed}"}}),
             has("worker: {seed} changes from run to run"));
  CHECK_THAT(describe_error({command, {"sim"}, "", {{"rate", "1"}}}),
             has("parameters: ") && has("factor"));
  CHECK_THAT(describe_error({.kind = plugin, .plugin = "mm1", .templates = {"a"}}),
             has("templates: "));
  CHECK_THAT(describe_error({command}), has("no program"));
  CHECK(check_output({.name = "y", .pattern = "(a"}).value().key == "pattern");
  CHECK(check_output({.name = "y", .se = "s", .series = SeriesOptions{}}).value().key == "se");
}

DakotaRequest make_sample_request() {
  const std::vector<Factor> factors{
      {"rule", FactorKind::qualitative}, {"servers", FactorKind::integer}, {"rate"}};
  const std::vector<Parameter> inputs{{"rule", "last in"},
                                      {"servers", "3"},
                                      {"rate", "0.30000000000000004"},
                                      {"days", "7", ValueKind::number},
                                      {"load", "2.0", ValueKind::number}};
  DakotaRequest request = make_dakota_request(factors, inputs);
  request.responses = {"wait"};
  request.evaluation = 12;
  return request;
}

TEST_CASE("Dakota's parameters are grouped by type, in each of its formats") {
  CHECK(format_dakota_parameters(make_sample_request(), Protocol::dakota) ==
        "                                          5 variables\n"
        "                     3.0000000000000004e-01 rate\n"
        "                                          3 servers\n"
        "                                    last in rule\n"
        "                      2.000000000000000e+00 load\n"
        "                                          7 days\n"
        "                                          1 functions\n"
        "                                          1 ASV_1:wait\n"
        "                                          1 derivative_variables\n"
        "                                          1 DVV_1:rate\n"
        "                                          0 analysis_components\n"
        "                                         12 eval_id\n"
        "                                          0 metadata\n");
  CHECK_THAT(format_dakota_parameters(make_sample_request(), Protocol::dakota_aprepro),
             has("                    { DAKOTA_VARS     =                      5 }\n") &&
                 has("{ rule            =              \"last in\" }\n") &&
                 has("{ DAKOTA_EVAL_ID  =                     12 }\n"));
  CHECK_THAT(format_dakota_parameters(make_sample_request(), Protocol::dakota_json),
             has(R"({"label": "servers", "value": 3}, {"label": "rule", "value": "last in"})") &&
                 has(R"("responses": [{"label": "wait", "active_set": 1}])") &&
                 has(R"("eval_id": "12")"));
}

TEST_CASE("Dakota's results are read by position, or from JSON") {
  const Outputs outputs{{"a"}, {"b"}};
  const auto results = [&](const char* text) {
    const DakotaResults read = read_dakota_results(text, make_fields(outputs));
    return read.cause.empty() ? summarize_result(make_run_result(outputs, read.parsed_values, ""))
                              : read.cause;
  };
  CHECK(results(" 1.5D+03 f[1]\r\n2\n") == "1500 2");
  CHECK(results("1 f 2 g\n[ 3 4 ]\n[[ 5 ]]") == "1 2");
  CHECK(results("{\n \"functions\": {\"b\": 2,\n \"a\": 1}, \"fail\": false}") == "1 2");
  CHECK(results("1 NaN") == "output b is not finite");
  for (const char* text : {"\n FAILED: no", "fail", R"({"fail": true})", R"({"fail": "true"})"}) {
    CHECK(results(text) == "the driver reported a failure");
  }
  for (const char* text : {"", "1", "1 2 3", "a = 1\nb = 2", "1 a fail 2", "{\"functions\": {"}) {
    CHECK(results(text) == "the results file is malformed");
  }
}

TEST_CASE("Dakota's metadata is skipped, and labels that contradict the order are ambiguous") {
  const Outputs outputs{{"a"}, {"b"}};
  const auto read = [&](const char* text, std::size_t metadata = 0) {
    const RunResult result =
        make_run_result(outputs, read_dakota_results(text, make_fields(outputs), metadata));
    return summarize_result(result);
  };
  CHECK(read("1 a\n2 b\n3 seconds") == "1 2");
  CHECK(read("1\n2\n3", 1) == "1 2");
  CHECK(read("1\n2\n[ 4 5 ]\n3") == "1 2");
  CHECK(read("3 c\n2 b\n1 a") == "1 2");
  CHECK(read("1 f\n2 g\n3 h") == "output a is ambiguous");
  CHECK(read("1 b\n2 a") == "output a is ambiguous");
  CHECK(read_dakota_results("1 a\n2 b\n3 c", make_fields(outputs)).extra_values.at(0).name == "c");
}

TEST_CASE("a parameter keeps its type and its digits in JSON") {
  CHECK(format_json_value({"", "9007199254740993", ValueKind::number}) == "9007199254740993");
  CHECK(format_json_value({"", "+.5", ValueKind::number}) == "0.5");
  CHECK(format_json_value({"", "007\"", ValueKind::text}) == R"("007\"")");
  CHECK(format_json_value({"", "true", ValueKind::boolean}) == "true");
}

TEST_CASE("a message between processes decodes exactly, and never when it is truncated") {
  const Run run{.id = 7,
                .point = {0.1 + 0.2, -1e-300},
                .seed = 99,
                .result = {RunStatus::failed, {{.value = 5e-324}}, 0.5, "", "a b\n%\xFF\0"s}};
  const std::string line = encode(run);
  const Run decoded = decode_run(line).value();
  CHECK(decoded.point == run.point);
  CHECK(decoded.result.detail == run.result.detail);
  CHECK(decoded.result.outputs.at(0).value == 5e-324);
  CHECK(std::isnan(decoded.result.outputs.at(0).variance));
  CHECK(decoded.result.outputs.at(0).variance_dof == kInfinity);
  for (std::size_t size = 0; size < line.size(); ++size) CHECK(!decode_run(line.substr(0, size)));
}

TEST_CASE("a message carries a run's other values") {
  const Run run{.result = {.named = {{"a b", 0.1}}, .notes = {{"y", "why", "ms"}}}};
  const RunResult decoded = decode_run(encode(run)).value().result;
  CHECK((decoded.named.at(0).name == "a b" && decoded.named[0].value == 0.1));
  CHECK(decoded.notes.at(0).unit == "ms");
}

TEST_CASE("short runs share a Slurm task, and long ones do not") {
  TaskPacker packing(0, 4);
  const Run cheap{.id = 1, .fidelity = 0};
  const Run expensive{.id = 2, .fidelity = 1};
  CHECK(packing.compute_task_fraction(cheap, 40) == Approx(0.1));
  packing.record_duration(0, 1);
  packing.record_returned_run(1);
  CHECK(packing.compute_task_fraction(cheap, 40) == Approx(0.1));
  CHECK(packing.compute_task_fraction(cheap, 4000) == Approx(1 / TaskPacker::kTargetTaskSeconds));
  CHECK(packing.compute_task_fraction(expensive, 4000) == 1);
  packing.isolate(cheap);
  CHECK(packing.compute_task_fraction(cheap, 4000) == 1);
  CHECK(TaskPacker(5, 4).compute_task_fraction(expensive, 1) == 0.2);

  CHECK(parse_array_limit("MaxArraySize            = 1001\nMaxJobCount = 7") == 1001);
  CHECK(parse_array_limit("MaxArraySize = 1001\nSchedulerParameters = a,max_array_tasks=50") == 50);
}

}  // namespace
}  // namespace sonde::sim
