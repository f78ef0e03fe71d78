// The default output formats of languages and simulators, and their expected values.
#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "sonde/base/text.h"
#include "sonde/sim/text/formulas.h"
#include "sonde/sim/text/output_reader.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::sim {
namespace {

using test::has;

const std::vector<OutputOptions> kWait{{"wait"}};
const std::vector<OutputOptions> kWaitAndCost{{"wait"}, {"cost"}};

std::vector<OutputOptions> make_output_from(const std::string& from) {
  return {{.name = "y", .from = from}};
}

// The values, "ambiguous", or "rejected" for any other failure.
std::string summarize_outputs(const std::string& text,
                              const std::vector<OutputOptions>& outputs = kWait) {
  const RunResult result = read_outputs(text, outputs);
  if (result.cause.ends_with("ambiguous")) return "ambiguous";
  if (result.status != RunStatus::ok) return "rejected";
  std::vector<std::string> values;
  values.reserve(result.outputs.size());
  for (const Measurement& output : result.outputs) values.push_back(format_number(output.value));
  return join(values, " ");
}

void check_texts(const std::string& expected, const std::vector<OutputOptions>& outputs,
                 const std::vector<std::string>& texts) {
  for (const std::string& text : texts) {
    const RunResult result = read_outputs(text, outputs);
    INFO(text.substr(0, 500) << "\n-> " << result.cause << result.detail);
    CHECK(summarize_outputs(text, outputs) == expected);
  }
}

TEST_CASE("each case that release 1.0.0 got wrong is read correctly or rejected") {
  const auto cases = nlohmann::ordered_json::parse(
      test::read_text(test::get_source_dir() / "tests/sim/cases/outputs.json"));
  REQUIRE(cases.size() == 18);
  for (const auto& test_case : cases) {
    INFO(test_case["name"]);
    std::vector<OutputOptions> outputs;
    std::vector<std::string> expected;
    for (const auto& [name, value] : test_case["right"].items()) {
      outputs.push_back({name});
      expected.push_back(value.is_null() ? "" : format_number(value.get<double>()));
    }
    const RunResult result = read_outputs(test_case["printed"].get<std::string>(), outputs);
    if (expected[0].empty()) {
      CHECK_THAT(result.detail, has("Cars.wait = 1.3") && has("Walkers.wait = 0.2"));
    } else if (test_case["may_refuse"].get<bool>()) {
      CHECK(result.status == RunStatus::failed);
      CHECK_THAT(result.detail, has("line 1") && has("print it as one"));
    } else {
      CHECK(summarize_outputs(test_case["printed"], outputs) == join(expected, " "));
    }
  }
}

TEST_CASE("Python, numpy and pandas are read as they print") {
  check_texts(
      "1.3 40", kWaitAndCost,
      {"(np.float64(1.3), np.int64(40))",
       "[1.3, 40]",
       "[ 1.3 40. ]",
       "array([ 1.3, 40. ])",
       "{'cost': array([40]), 'wait': tensor(1.3000, grad_fn=<MeanBackward0>)}",
       "Result(cost=40, wait=np.float32(1.3))",
       "<Stats cost=40 wait=1.3>",
       "OrderedDict([('cost', 40), ('wait', 1.3)])",
       "defaultdict(<class 'float'>, {'cost': 40.0, 'wait': 1.3})",
       "{'cost': Decimal('40'),\n 'note': 'a: b',\n 'wait': 1.3}",
       "cost 40 wait 1.3",
       "Result: {\"cost\": 40, \"wait\": 1.3}",
       "INFO:root:cost=40\nINFO:root:wait: 1.3",
       "2024-05-01 12:00:00,123 - sim - INFO - cost: 40\n[12:00:01] wait = 1.3",
       "   cost  wait\n0    40   1.3\n",
       "    cost  wait\n99    40   1.3\n",
       "   rule  cost  wait\n0  fifo    40   1.3\n",
       ",cost,wait\n0,40,1.3\n",
       "        cost  wait\nrule\nfifo    40   1.3\n",
       "         0\ncost  40.0\nwait   1.3\n",
       "[{\"cost\":40,\"wait\":1.3}]",
       "{\"cost\":{\"0\":40},\"wait\":{\"0\":1.3}}",
       "|    |   cost |   wait |\n|---:|-------:|-------:|\n|  0 |     40 |    1.3 |",
       "+------+------+\n| cost | wait |\n+------+------+\n|  40  | 1.3  |\n+------+------+",
       ("shape: (1, 2)\n┌──────┬──────┐\n│ cost ┆ wait │\n│ ---  ┆ ---  │\n│ i64  ┆ f64  "
        "│\n╞══════╪══════╡\n│ 40   ┆ 1.3  │\n└──────┴──────┘"),
       "# cost wait\n4.000000000000000000e+01 1.300000000000000044e+00"});
  CHECK(summarize_outputs("   cost  mean wait\n0    40        1.3", {{"mean wait"}, {"cost"}}) ==
        "1.3 40");
  check_texts("1", kWait,
              {"wait: np.True_", "True", "wait = TRUE", "wait    True", "wait = T", "wait: yes"});
  CHECK(summarize_outputs("   Min. 1st Qu.    Mean \n0.03727 0.36172 0.98404", {{"mean"}}) ==
        "0.98404");
  CHECK(summarize_outputs("cpu.lat::mean    0.5    # IPC: a ratio", {{"cpu.lat::mean"}}) == "0.5");
  const std::string describe_output =
      "       wait  cost\ncount   3.0   3.0\nmean    1.3  40.0\n50%     1.0  39.0\n";
  CHECK(summarize_outputs(describe_output) == "ambiguous");
  CHECK(summarize_outputs(describe_output, make_output_from("wait.50%")) == "1");
  CHECK(summarize_outputs(describe_output, make_output_from("mean.cost")) == "40");
}

TEST_CASE("R, MATLAB, Octave, Julia and Fortran are read as they print") {
  check_texts(
      "1.3 40", kWaitAndCost,
      {"[1]  1.3 40.0",
       "$cost\n[1] 40\n\n$wait\n[1] 1.3\n\n",
       "  cost wait\n1   40  1.3",
       "[1] \"cost: 40\"\n[1] \"wait = 1.3\"",
       "[1] \"cost\"\n[1] 40\n[1] \"wait\"\n[1] 1.3",
       "     cost wait\n[1,]   40  1.3",
       "     [,1] [,2]\n[1,]  1.3   40",
       "     [,1]\ncost 40.0\nwait  1.3",
       "# A tibble: 1 × 2\n   cost  wait\n  <dbl> <dbl>\n1    40   1.3",
       "    cost  wait\n   <num> <num>\n1:    40   1.3",
       "\"\",\"cost\",\"wait\"\n\"1\",40,1.3",
       "List of 2\n $ cost: num 40\n $ wait: num 1.3",
       "cost  wait n \n  40   1.3 5 ",
       "r = \n\n  struct with fields:\n\n    cost: 40\n    wait: 1.3000\n",
       "cost =\n\n  int32\n\n   40\n\nwait =\n\n    1.3000\n\nans =\n\n     7\n",
       "ans =\n\n   1.0e+02 *\n\n    0.0130    0.4000\n",
       "T =\n\n  1×2 table\n\n    cost    wait\n    ____    ____\n\n     40     1.3 \n",
       "Dict(\"cost\" => 40.0, \"wait\" => 1.3)",
       "Dict{Symbol, Real}(:cost => 40, :wait => 1.3f0)",
       "(cost = 40, wait = 1.3)",
       "Float32[1.3, 40.0]",
       "Dict{String, Float64} with 2 entries:\n  \"cost\" => 40.0\n  \"wait\" => 1.3",
       "2-element Vector{Float64}:\n  1.3\n 40.0",
       "cost = 80//2\nwait = 13.0f-1",
       ("1×2 DataFrame\n Row │ cost   wait\n     │ Int64  Float64\n─────┼────────────────\n   "
        "1 │    40      1.3"),
       "&OUT\n COST=  40.0000000    ,\n WAIT=  1.30000000    ,\n /",
       " COST ........ 0.4D+02\n WAIT ........ 0.13D+01"});
  CHECK(summarize_outputs("$steady\n$steady$wait\n[1] 1.3\n\n$warm\n$warm$wait\n[1] 9\n",
                          make_output_from("steady.wait")) == "1.3");
  check_texts("rejected", kWait,
              {"wait =\n\n   1   2   3\n", "42\n[1] NA", "2-element Vector{Float64}:\n 1.3\n 4.0"});

  std::string r_output;
  std::string octave_output = "y =\n";
  for (int i = 1; i < 100; i += 2) {
    r_output += fmt::format(" [{0}] {0} {1}\n", i, i + 1);
    octave_output += fmt::format("\n Columns {0} and {1}:\n\n   {0}   {1}\n", i, i + 1);
  }
  check_texts("50.5", {{.name = "y", .series = {{.warmup = 0, .batch = 10}}}},
              {r_output, octave_output});
}

TEST_CASE("a header maps columns to outputs") {
  check_texts(
      "1.3 40", kWaitAndCost,
      {"cost;wait\n40;1.3", "cost\twait\tn\n40\t1.3\t7", "Cost ($)  Wait (min)\n40  1.3",
       "cost wait\n$ min\n40 1.3", "cost,wait\n1,2\n40,1.3", "metric,value\ncost,40\nwait,1.3",
       "Step Cost Wait\n0 1 2\n10 40 1.3\nLoop time of 3 on 1 procs", "cost wait\n40,1.3",
       "Results: cost wait\n40 1.3", "cost,wait\nseed: 3\nall complete\n40,1.3",
       "cost wait\n1 2\n3 4\nWARNING: slow\n40 1.3", "t cost wait\n1 2 3\nmesh refined\n2 40 1.3",
       "Simulation finished\n1.3 40", "please wait\n1.3 40", "mean_wait,cost\n1.3,40"});
  check_texts(
      "ambiguous", kWaitAndCost,
      {"cost,delay\n40,1.3", "total_cost mean_wait\n40 1.3", "total cost mean wait\n40 1.3"});
  check_texts("rejected", kWaitAndCost,
              {"cost,wait\n1,2\n40,", "cost;wait\n40;1,3", "cost,wait\n1,2\n#DIV/0!,1.3",
               "cost wait\n1 2\n40 NA"});
  CHECK(summarize_outputs("price,delay\n40,1.3", kWaitAndCost) == "ambiguous");
  CHECK(summarize_outputs("cost =\n\n    40\n") == "ambiguous");
  CHECK(summarize_outputs("server  wait\n1  0.5\n2  1.3") == "ambiguous");
  CHECK(summarize_outputs("wait\n1\n2\n3", make_output_from("row 2.wait")) == "2");
  CHECK(summarize_outputs("server  wait\n1  0.5\n2  1.3", make_output_from("server 1.wait")) ==
        "0.5");
  CHECK(summarize_outputs("name   mean   sd\nwait   1.3   0.2\ncost   40   3",
                          make_output_from("wait.mean")) == "1.3");
}

TEST_CASE("currency, units and separators are parsed with a number, or rejected") {
  check_texts("1250.5", kWait,
              {"wait = $1,250.50",
               "wait: USD 1,250.50",
               "wait: 1.250,50 €",
               "wait = 1'250.5",
               "$1,250.50",
               "wait: 1\u202F250.5",
               "wait = 1_250.5",
               "wait: 1250.5s",
               "wait: 1250.5 min, 40 served",
               "wait = 1250.5 ± 3",
               "wait = 1250.5 +/- 3",
               "wait=1250.5±3",
               "ans = 1250.5",
               "wait: 1250.5 (95% CI 1200 to 1300)",
               "wait = 1.2505 × 10^3",
               "wait: 1.2505 thousand",
               "the run ended, wait: 1250.5.",
               "wait: 1250.5 of 2000",
               "Wait (min): 1250.5",
               "wait: 1250.5 - cost: 3",
               "* wait: \"1250.5\""});
  CHECK(summarize_outputs("{\"wait\":[1,250.5]}") == "rejected");
  CHECK(summarize_outputs("$1,250.50", kWaitAndCost) == "rejected");
  CHECK(summarize_outputs("50%\n100%") == "ambiguous");
  check_texts("-5", kWait, {"wait = -$5", "wait = $-5.00", "wait: −5", "wait: -5 %"});
  for (const char* value : {"12 345.67",
                            "1 234 567",
                            "3 min 25 s",
                            "1h 30m",
                            "3.0 Minutes and 25.5 Seconds",
                            "3m25s",
                            "0:03:25",
                            "2 days, 3:04:05",
                            "5 ft 3 in",
                            "0 days 00:03:25",
                            "3 1/2",
                            "3/4",
                            "1,250",
                            "1,5",
                            "1.2k",
                            "1.2 k",
                            "$1.2M",
                            "$1.2 M",
                            "($5)",
                            "3 - 5",
                            "3 to 5",
                            "1.0 + 2.0im",
                            "(1+2j)",
                            "1.2 e-3",
                            "1.2 × 10⁻³",
                            "<0.001",
                            "> 100",
                            "~3",
                            "about 3",
                            "Fraction(13, 10)",
                            "None",
                            "NA",
                            "N/A",
                            "np.float64(nan)",
                            "failed",
                            "not converged",
                            "1.#INF",
                            "1.2.3",
                            "0x1F",
                            "2024-05-01",
                            "9.9 0.2",
                            "9.9 / 10",
                            "9.9 M",
                            "1.250 €",
                            "2 months 3 days"}) {
    check_texts("rejected", kWait, {fmt::format("wait: 9.9\nwait: {}\n", value)});
  }
  check_texts("ambiguous", kWait,
              {"wait: 9.9\nwait: could not be computed", "wait: 9.9\nwait: [1, 2]", "9.9\nNone",
               "9.9\n1,3", "9.9\n1.3 s", "wait: 9.9\nwait:", "9.9\n100%"});
}

TEST_CASE("JSON is read by path, and XML by element and attribute") {
  const std::string json = R"({"wait": 1, "steady": {"wait": 2, "ci": [3, 4]},
    "queues": [{"name": "a", "wait": 5}, {"name": "b", "wait": 6}]})";
  const std::string xml = R"(<?xml version="1.0"?>
<!-- made by
<settings wait="0"/>
-->
<out>
  <cars n="1"
        wait="2"/>
  <walkers wait="3"><note>a &lt; b</note></walkers>
  <edge id="e1" speed="4"/><edge id="e2" speed="5"/>
  <cost>6</cost>
  <scalar name="load" value="7"/>
  <result name="idle">8</result>
</out>)";
  const auto from = [](const std::string& text, const char* path) {
    return summarize_outputs(text, make_output_from(path));
  };
  for (const auto& [path, value] : {std::pair{"wait", "1"},
                                    {"steady.wait", "2"},
                                    {"steady.ci[1]", "4"},
                                    {"queues.0.wait", "5"},
                                    {"$.queues[1].wait", "6"},
                                    {"b.wait", "6"},
                                    {"steady", "rejected"},
                                    {"cold.wait", "rejected"}}) {
    CHECK(from("starting\n" + json + "\nbye", path) == value);
  }
  for (const auto& [path, value] : {std::pair{"n", "1"},
                                    {"cars.wait", "2"},
                                    {"out/walkers/@wait", "3"},
                                    {"walkers@wait", "3"},
                                    {"edge.e1.speed", "4"},
                                    {"edge.speed", "ambiguous"},
                                    {"cost", "6"},
                                    {"load", "7"},
                                    {"idle", "8"},
                                    {"wait", "ambiguous"}}) {
    INFO(path);
    CHECK(from(xml, path) == value);
  }
  check_texts(
      "1.3", kWait,
      {R"({"warm": {"wait": 9}, "wait": 1.3})", R"({"results": {"wait": 1.3}})",
       "<init>\n<s wait='1.3'/>", "{\n  \"warm\": {\n    \"wait\": 9\n  },\n  \"wait\": 1.3\n}",
       "<log>\nwait = 1.3\n</log>", "{ unclosed\nwait = 1.3",
       "<r>\n<step t=\"1\" wait=\"9\"/>\n<step t=\"2\" wait=\"1.3\"/>\n</r>"});
  CHECK_THAT(read_outputs("<?xml version=\"1.0\"?>\n<r>\n <s wait=\"1\"/>\n", kWait).detail,
             has("truncated"));
  CHECK(summarize_outputs("<!DOCTYPE r [<!ENTITY a \"1\">]>\n<r wait=\"&a;\"/>") == "rejected");
}

TEST_CASE("one name in two sections is ambiguous, and a line of progress is not") {
  check_texts("ambiguous", kWait,
              {"Cars\n  wait: 1.3\nWalkers\n  wait: 0.2",
               "[cars]\nwait = 1.3\n[walkers]\nwait = 0.2",
               "=== Cars ===\nwait: 1.3\n=== Walkers ===\nwait: 0.2",
               "cars\n----\nwait: 1.3\nwalkers\n----\nwait: 0.2",
               "Cars\nwait: 1.3\n\nWalkers\nwait: 0.2",
               "Server 1:\n wait: 1.3\nServer 2:\n wait: 0.2",
               "Cars: wait = 1.3\nWalkers: wait = 0.2",
               "[cars] wait=1.3\n[walkers] wait=0.2",
               "class=A wait=1.3\nclass=B wait=0.2",
               "server=1 wait=1.3\nserver=2 wait=0.2",
               "wait: 1.3\nWalkers:\n wait: 0.2",
               "Cars: 430\n  wait: 1.3\nWalkers: 5\n  wait: 0.2",
               "Cars:\n wait: 1\nWalkers:\n wait: 2\nCars:\n wait: 1.3\nWalkers:\n wait: 0.2",
               "wait: 0.2\nWait: 1.3",
               "Wait: 0.2\n42",
               "Results for cars\nwait: 1.3\nResults for walkers\nwait: 0.2",
               "*** A ***\nwait: 1.3\n*** B ***\nwait: 0.2",
               "Cars: wait 1.3\nWalkers: wait 0.2",
               "{\"class\": \"a\", \"wait\": 1.3}\n{\"class\": \"b\", \"wait\": 0.2}",
               "42\n[0.2]"});
  check_texts(
      "0.2", kWait,
      {"t=1 wait=1.3\nt=2 wait=0.2", "wait: 1.3\nsaving a checkpoint\nwait: 0.2",
       "Step 1:\n wait: 1.3\nStep 2:\n wait: 0.2", "Time = 1\nwait = 1.3\nTime = 2\nwait = 0.2",
       "--- day 1 ---\nwait: 1.3\n--- day 2 ---\nwait: 0.2", "[10%] wait=1.3\n[20%] wait=0.2",
       "Iteration 1: wait = 1.3\nIteration 2: wait = 0.2",
       "wait: 9\nwait: 1.3\nResults:\n wait: 0.2", "t=1 wait=9\nwait    0.2\ndtype: float64",
       "Wait: 9\nWait: 1.3\n0.2", "Cars:\n wait: 0.2\nWalkers:\n wait: 0.2",
       "Cars:\n wait: 1.3\n wait: 0.2"});
  const std::string sumo =
      "Statistics (avg of 430):\n TimeLoss: 25.66\nPedestrian Statistics (avg of 5 walks):\n "
      "TimeLoss: 66.92\n";
  CHECK_THAT(read_outputs(sumo, std::vector<OutputOptions>{{"timeLoss"}}).detail,
             has("TimeLoss = 66.92 (line 4)") && has("`from: \"Statistics.TimeLoss\"`"));
  CHECK(summarize_outputs(sumo, make_output_from("Statistics.TimeLoss")) == "25.66");
  CHECK(summarize_outputs("wait: 1.3\nWalkers:\n wait: 0.2", make_output_from("wait")) == "1.3");
}

TEST_CASE("JSON records and key-value pairs take precedence over other layouts") {
  check_texts(
      "1.3", kWait,
      {"wait = 1.3\nwait 5 seconds for the licence", "wait = 1.3\nmax wait = 9\nwait (max) = 9",
       "Wait: 5\nwait: 1.3", "{\"wait\": 1.3}\nwait = 5\n<s wait=\"6\"/>", "wait = 1.3\n42\n[1] 7",
       "wait = 1.3 min wait = 0.1", "mode: fast wait=1.3",
       "{\"config\": {\"wait\": 5}}\nwait = 1.3", "wait: computing\nwait: 1.3",
       "ans =\n\n    1.3000\n", "wait:\n9\n1.3", "12:00:00 wait=1.3"});
  CHECK(summarize_outputs("Wait: 1.30 min\n1.3021") == "1.3021");
  CHECK(summarize_outputs("s = 1\nS = 2", {{"S"}, {"s"}}) == "2 1");
  CHECK(summarize_outputs("S = 2", {{"S"}, {"s"}}) == "rejected");
  CHECK(summarize_outputs("42\nmean wait: 1.3") == "ambiguous");
}

TEST_CASE("UTF-16 output is decoded") {
  std::string wide = "\xFF\xFE";
  for (const char c : std::string("Wait = 1.3\r\n")) wide += {c, '\0'};
  CHECK(summarize_outputs(wide) == "1.3");
}

TEST_CASE("an overlong line fails the run instead of exposing an earlier value") {
  const std::string padding(get_max_line_length({}), ' ');
  CHECK_THAT(read_outputs("wait = 9\nx" + padding + "wait = 1.3\n", kWait).detail,
             has("line 2") && has("16 MiB"));
  CHECK(summarize_outputs("9\n1.3" + padding) == "rejected");
  CHECK(summarize_outputs("wait = 1.3\nchatter" + padding) == "1.3");
}

TEST_CASE("an output's unit is reported, wherever it is printed") {
  const auto get_unit = [](const char* text, const std::vector<OutputOptions>& outputs = kWait) {
    const RunResult result = read_outputs(text, outputs);
    INFO(text << "\n-> " << result.cause << result.detail);
    REQUIRE(result.status == RunStatus::ok);
    return result.notes.empty() ? "" : result.notes.back().unit;
  };
  for (const char* text :
       {"wait: 950 ms", "wait=950ms, n=3", "wait = 950 [ms]", "wait: 950 (ms)", "Wait (ms): 950",
        "wait 950 ms", "950 ms", "n,wait [ms]\n3,950", R"({"wait": "950 ms"})",
        R"(<wait unit="ms">950</wait>)", "wait: 950 ms +- 3 us", "wait: 950 +- 3 ms",
        "wait: 950±3 ms", "wait = 950 ms cost = 3", "name,mean,unit\nwait,950,ms",
        ",Mean [ms]\nwait,950", R"({"r": [{"name": "wait", "value": 950, "unit": "ms"}]})",
        "n wait\n- ms\n3 950"}) {
    CAPTURE(text);
    CHECK(get_unit(text) == "ms");
  }
  CHECK(get_unit("wait : 412.5 picoGy +- 8.1 picoGy") == "picoGy");
  CHECK(get_unit("wait  1.5 us/op") == "us/op");
  CHECK(get_unit("wait: 1.5 GFLOPS") == "GFLOPS");
  CHECK(get_unit("took 1.5 s", {{.name = "wait", .pattern = R"(took (\S+))"}}) == "s");
  for (const char* text :
       {"wait = 1.3 s = 4", "wait = 1.3 from= 0", "wait 1.3 N 40", "wait: 1 of 3"}) {
    CHECK(get_unit(text).empty());
  }
  const std::vector<OutputOptions> with_error{{.name = "wait", .se = "se"}};
  CHECK(read_outputs("wait = 2 s\nse = 500 ms", with_error).outputs.at(0).variance == 0.25);
  CHECK(summarize_outputs("wait = 2 s\nse = 5 kg", with_error) == "rejected");
}

TEST_CASE("each extra value equals what an output of its name would read") {
  const std::string text =
      "t=1 load=9\nt=2 load=0.5\nCars:\n delay: 1\nWalkers:\n delay: 2\nwait = 1.3\nodd: 1,5\n"
      "{\"steady\": {\"n\": 3}, \"late\": true}\n<s><e id=\"a\" v=\"4\"/></s>\n";
  std::map<std::string, double> named;
  for (const NamedValue& other : read_outputs(text, kWait).named) {
    named[other.name] = other.value;
    CHECK(summarize_outputs(text, {{"wait"}, {other.name}}) == "1.3 " + format_number(other.value));
  }
  for (const char* name : {"load", "Cars.delay", "steady.n", "n", "late", "s.e.a.v"})
    CHECK(named.contains(name));
  for (const char* name : {"delay", "wait", "odd"}) CHECK(!named.contains(name));

  std::string long_output = "A:\n first: 1\n";
  for (int i = 0; i < 2100; ++i) long_output += fmt::format("v{0} = {0}\n", i);
  long_output += "B:\n first: 2\n";
  for (int i = 0; i < 300; ++i) long_output += fmt::format("w{0} = {0}\n", i);
  const std::vector<NamedValue> extra_values =
      read_outputs(long_output + "wait = 1\n", kWait).named;
  CHECK(extra_values.size() == kMaxExtraValueCount);
  CHECK(extra_values.front().name == "w299");
}

TEST_CASE("a placeholder may be a formula, and other braces stay") {
  const std::vector<Factor> factors{
      {.name = "rate"}, {"rule", FactorKind::qualitative, 0, 1, 0, false, {"a:b", "c"}}};
  const std::vector<Parameter> parameters{{"hours", "2", ValueKind::number}};
  const auto fill_text = [&](const char* text) {
    Placeholders values;
    Formulas(parameters, factors).evaluate(text, {.point = {1.25, 0}, .seed = 1007}, values);
    return fill_template(text, values);
  };
  CHECK(fill_text(
            "{= rate * hours} {=rate:.3f} {= rate :%10.2e} {= rate * 2 :03d} {= seed % 1000}") ==
        "2.5 1.250   1.25e+00 003 7");
  CHECK(fill_text("{= if(rule == \"a:b\", 1, 2)} {{= rate}} {=SUM(A1:A9)} {=} {rate*2}") ==
        "1 {= rate} {=SUM(A1:A9)} {=} {rate*2}");
  CHECK_THROWS_WITH(fill_text("{= rat / 2}"), has("did you mean rate"));
  CHECK_THROWS_WITH(fill_text("{= rate :999999f}"), has("not a number format"));
  CHECK_THROWS_WITH(fill_text("{= log(-rate)}"), has("is nan here"));
}

}  // namespace
}  // namespace sonde::sim
