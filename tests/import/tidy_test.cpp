// Tables as other tools save them.
#include <fmt/format.h>

#include <random>

#include "import/fitted_table.h"

namespace sonde {
namespace {

TEST_CASE("the samples of other tools' tables are read right, by fit and by tell") {
  struct Fixture {
    std::string file;
    Names outputs, factors;
    std::size_t runs;
    double first, last;
    std::string note;
  };
  const std::vector<Fixture> fixtures{
      {"row-per-step.csv", {"burned"}, {"density"}, 12, 107, 193, "48 rows make 12 runs"},
      {"row-per-agent.csv", {"gini"}, {"width"}, 12, 0.5939, 0.4956, "wealth (changes within"},
      {"averages-row.tsv", {"wait"}, {"rate"}, 12, 4.966, 0.826, "lines 5, 9, 13 and 17"},
      {"failure-code.dat",
       {"flow"},
       {"depth", "width"},
       14,
       666.501,
       756.324,
       "lines 5, 10 and 14"},
      {"shared-seeds.csv", {"wait"}, {"rate"}, 24, 4.5322, 2.3957, "common random numbers"},
      {"unfinished-rows.csv", {"value"}, {"params_x"}, 12, 0.0982, 0.027, "state is PRUNED"},
      {"long-format.csv", {"served", "wait"}, {"rate"}, 12, 995, 1049, "long format"},
      {"percent-and-money.csv", {"Utilisation (%)", "Cost"}, {"staff"}, 12, 94, 41.5, "50% is 50"},
  };
  for (const Fixture& expected : fixtures) {
    CAPTURE(expected.file);
    FittedTable study = fit_fixture(expected.file, expected.outputs);
    CHECK(study.factors() == expected.factors);
    CHECK(study.shares_seeds() == (expected.file == "shared-seeds.csv"));
    CHECK_THAT(study.join_notes(), has(expected.note) && !has("may be results"));
    const Values values = study.values();
    REQUIRE((values.size() == expected.runs && study.runs.rows.size() == expected.runs));
    CHECK((values.front() == expected.first && values.back() == expected.last));
    study.runs = import_runs(get_fixture_path(expected.file), study.config);
    CHECK(study.values() == values);
  }
  CHECK(fit_fixture("long-format.csv", {"served", "wait"}).values(1).front() == 4.637);
  CHECK(fit_fixture("percent-and-money.csv", {"Cost"}).values().front() == 1225.03);
  CHECK_THAT(fit_fixture("percent-and-money.csv", {"Cost"}).join_notes(),
             has("metadata: Utilisation (%)"));
  CHECK_THAT(fit_fixture("failure-code.dat", {"flow"}).join_notes(),
             has("'outputs.flow.range=[0, .inf]'"));
  const FittedTable screened =
      fit_fixture("failure-code.dat", {"flow"}, {"outputs.flow.range=[0, .inf]"});
  CHECK(screened.values().size() == 11);
  CHECK_THAT(screened.join_notes(), !has("warning"));
}

TEST_CASE("a column is classified by its name and its values together") {
  // Beside x = 5, 5, 7, 7, 9, 9.
  const auto is_factor = [](const std::string& name, const Names& cells) {
    std::string text = name + ",x,y\n";
    for (std::size_t i = 0; i < 6; ++i) {
      text += fmt::format("{},{},{}\n", cells[i % cells.size()], 5 + i / 2 * 2, i * i % 5);
    }
    const FittedTable study = fit_text(text);
    CHECK(study.values().size() == 6);
    const bool kept = study.factors().size() == 2;
    CHECK((kept || study.join_notes().find("Not factors: " + name) != std::string::npos));
    return kept;
  };
  const Names counting{"1", "2", "3", "4", "5", "6"};
  for (const char* name :
       {"id", "Run #", "Run No.", "trial_index", "evalID", "Scenario", "rng-seed"}) {
    CHECK_FALSE(is_factor(name, counting));
  }
  for (const char* name : {"servers", "number of trials", "num_seed", "runs", "duration", "day"}) {
    CHECK(is_factor(name, counting));
  }
  CHECK_FALSE(is_factor("rep", {"0", "1"}));
  CHECK_FALSE(is_factor("case", {"a", "a", "b", "b", "c", "c"}));
  CHECK_FALSE(is_factor("when", {"2026-01-02T10:00:00Z", "2026-01-02T10:07:00Z"}));
  CHECK_FALSE(is_factor("start_time", {"1767348000", "1767348060"}));
  CHECK_FALSE(is_factor("wall_time_s", {"1.5", "2.25"}));
  CHECK_FALSE(is_factor("state", {"COMPLETE"}));
  CHECK(is_factor("scenario", {"1", "2"}));
  CHECK(is_factor("policy_id", {"1", "2"}));
  CHECK(is_factor("Reynolds number", {"100", "200", "300", "400", "500", "600"}));
  CHECK(is_factor("sample", {"100", "200"}));
  CHECK(is_factor("step", {"0.1", "0.01"}));
  CHECK(is_factor("failure", {"0", "1"}));
  CHECK(is_factor("task", {"1", "2"}));
  CHECK(is_factor("dir", {"north", "south"}));
  CHECK(is_factor("sim_days", {"1", "2"}));
  CHECK_FALSE(is_factor("duration", {"0.3", "1.5", "4.2", "2.2", "9", "7"}));
  CHECK(fit_text("time,x,y\n0,1,1\n4.2,3,2\n1.5,2,3\n").factors() == Names{"time", "x"});
  std::string numbered = "X,x,y\n";
  for (int i = 0; i < 9; ++i) numbered += fmt::format("{},{},{}\n", i + 1, i / 3, i % 4);
  CHECK(fit_text(numbered).factors() == Names{"x"});
  CHECK(is_factor("start_date", {"2026-03-01", "2026-04-01"}));
  CHECK(is_factor("state", {"OK", "TX", "CA"}));
  CHECK(is_factor("pooling", {"mean", "max", "sum"}));
  CHECK(fit_text("trial,x,y\n1,5,3\n2,6,4\n", {}, {.qualitative = {"trial"}}).factors().size() ==
        2);
  CHECK(fit_text("point,x,rep,flip,y\n0,5,1,a,3\n0,5,2,b,4\n1,7,1,a,6\n1,7,2,b,5\n").values() ==
        Values{3, 4, 6, 5});
  CHECK(fit_text("scenario,rep,y\n1,1,3\n1,2,4\n2,1,6\n2,2,5\n").factors() == Names{"scenario"});
  CHECK(fit_text("trial,x,y\n1,5,3\n2,6,4\n", {}, {.factors = {"trial"}}).factors() ==
        Names{"trial"});
}

TEST_CASE("results that are not among the outputs are no factors, where the table shows it") {
  for (const char* text : {
           "point,x,rep,other,y\n0,5,1,0.1,1\n0,5,2,0.2,2\n1,7,1,0.3,4\n1,7,2,0.4,3\n",
           "[run number],x,[step],other,y\n1,5,90,0.1,1\n2,7,80,0.2,2\n",
           "%eval_id interface x y other\n1 NO_ID 5 1 0.1\n2 NO_ID 7 2 0.2\n",
           "x,y,metrics.other,runtime\n5,1,0.1,1.5\n7,2,0.2,1.7\n",
       }) {
    CHECK(fit_text(text).factors() == Names{"x"});
  }
  CHECK(fit_text("y,other,config/x,done\n1,0.1,5,False\n2,0.2,7,False\n").factors() ==
        Names{"config/x"});
  CHECK(fit_text("param_a,x,y\n1,5,1\n2,7,2\n").factors() == Names{"param_a", "x"});
}

TEST_CASE("predict needs no column for a constant factor") {
  const FittedTable study = fit_text("size,x,rule,y\n9,5,a,1\n9,7,a,2\n");
  CHECK(import_points(make_source("x\n6\n"), study.config).points == std::vector<Point>{{9, 6, 0}});
  CHECK_THROWS_WITH(import_runs(make_source("x,y\n6,1\n"), study.config), has("no column 'size'"));
}

TEST_CASE("the rows of a run are reduced to one") {
  const std::string steps =
      "run,x,step,q,y\n2,7,0,0,1\n1,5,2,3,6\n1,5,0,0,2\n2,7,1,1,5\n1,5,1,4,1\n";
  CHECK(fit_text(steps).values() == Values{5, 6});
  CHECK(fit_text(steps).factors() == Names{"x"});
  CHECK_THAT(fit_text(steps).join_notes(), has("They end at step 1 to 2"));
  CHECK(fit_text(steps, {.reductions = {"mean"}}).values() == Values{3, 3});
  CHECK(fit_text(steps, {.reductions = {"min"}}).values() == Values{1, 1});
  CHECK(fit_text(steps, {.conditions = {"step <= 1"}}).values() == Values{5, 1});
  const FittedTable two =
      fit_text(steps, {.reductions = {"q=max", "sum"}}, {.outputs = {"y", "q"}});
  CHECK((two.values(0) == Values{6, 9} && two.values(1) == Values{1, 4}));
  CHECK(fit_text(steps, {}, {.factors = {"x", "step"}}).values().size() == 5);
  CHECK_THROWS_WITH(fit_text(steps, {.reductions = {"z=mean"}}), has("--reduce cannot be"));

  // Replication numbers that restart at each point, sorted by step; then no run numbers at all.
  CHECK(fit_text("rep,x,tick,y\n1,5,0,0\n1,7,0,0\n2,5,0,0\n1,5,1,3\n1,7,1,4\n2,5,1,5\n").values() ==
        Values{3, 4, 5});
  CHECK(fit_text("x,step,y\n5,0,0\n5,1,3\n5,0,0\n5,1,1\n5,2,4\n7,0,0\n7,1,5\n").values() ==
        Values{3, 4, 5});
}

TEST_CASE("an ambiguous grouping of rows into runs is reported") {
  const std::string agents = "RunId,x,AgentID,y\n0,5,1,2\n0,5,2,4\n1,7,1,1\n1,7,2,9\n";
  CHECK_THROWS_WITH(fit_text(agents), has("line 2") && has("--reduce mean"));
  CHECK(fit_text(agents, {.reductions = {"mean"}}).values() == Values{3, 5});

  const std::string days = "rep,x,day,y\n1,5,1,2\n1,5,2,4\n1,7,1,1\n1,7,2,9\n";
  CHECK(fit_text(days).factors() == Names{"x", "day"});
  CHECK_THAT(fit_text(days).join_notes(), has("differ in day") && has("--reduce"));
  CHECK(fit_text(days, {.reductions = {"last"}}).values() == Values{4, 9});

  const std::string table_text = "lot,x,y\na,5,2\na,5,4\nb,7,1\nb,7,9\n";
  CHECK_THROWS_WITH(fit_text(table_text, {.reductions = {"sum"}}), has("--run-column"));
  const FittedTable lots = fit_text(table_text, {.run_columns = {"lot"}, .reductions = {"sum"}});
  CHECK((lots.values() == Values{6, 10} && lots.factors() == Names{"x"}));
}

TEST_CASE("long format is pivoted to wide") {
  // As pandas melts replications, with no number for the run.
  const FittedTable melted = fit_text(
      "x,variable,value\n5,y,1\n5,y,2\n7,y,3\n5,z,4\n5,z,5\n7,z,6\n", {}, {.outputs = {"y", "z"}});
  CHECK((melted.values(0) == Values{1, 2, 3} && melted.values(1) == Values{4, 5, 6}));
  CHECK(fit_text("run,key,value\n1,x,5\n1,y,2\n2,y,3\n2,x,7\n").factors() == Names{"x"});
  CHECK(fit_text("x,metric,unit,reading\n5,y,s,2\n5,z,m,9\n7,y,s,3\n7,z,m,8\n").values() ==
        Values{2, 3});
  CHECK(fit_text("run,x,step,key,value\n1,5,0,y,1\n1,5,1,y,2\n2,7,0,y,3\n2,7,1,y,4\n").values() ==
        Values{2, 4});

  std::string omnet = "run,type,module,name,attrname,attrvalue,value,mean\n";
  for (const int x : {5, 7}) {
    omnet += fmt::format(
        "G-{0},runattr,,,network,Net,,\nG-{0},runattr,,,repetition,0,,\nG-{0},itervar,,,x,{0}ms,,\n"
        "G-{0},scalar,Net.a,y,,,{0}1,\nG-{0},attr,Net.a,y,unit,s,,\nG-{0},scalar,Net.b,y,,,{0}3,\n"
        "G-{0},statistic,Net.a,z,,,,{0}.5\n",
        x);
  }
  CHECK_THROWS_WITH(fit_text(omnet), has("call the output Net.a.y"));
  const FittedTable named = fit_text(omnet, {}, {.outputs = {"Net.b.y", "z"}});
  CHECK((named.values(0) == Values{53, 73} && named.values(1) == Values{5.5, 7.5}));
  CHECK((named.factors() == Names{"x"} && named.config.space.factors[0].upper == 7));
  CHECK(fit_text(omnet, {.reductions = {"mean"}}).values() == Values{52, 72});
  CHECK(fit_text(omnet, {.conditions = {"module != 'Net.a'", "x > 6"}}).values() == Values{73});
  CHECK_THROWS_WITH(fit_text(omnet, {}, {.outputs = {"z", "yy"}}), has("did you mean 'y'"));
}

TEST_CASE("rows of averages and totals are not data") {
  for (const char* text : {
           "x,y\n5,1\n5,2\n7,4\n7,8\nTotal,15\n",
           "x,y\n5,1\n5,2\n7,4\n7,8\nMean,3.75\nStd. dev.,3.1\nMax,8\n",
           "x,y\n5,1\n5,2\n7,4\n7,8\n,3.8\n",
           "x,y\n5,1\n5,2\n5 Average,1.5\n7,4\n7,8\n7 Average,6\nGrand Total,15\n",
           "x,rep,y\n5,1,1\n5,2,2\n5,mean,1.5\n5,sd,0.7\n7,1,4\n7,2,8\n7,mean,6\n7,sd,2.8\n",
           "x,rep,y\n5,,1.5\n7,,6\n5,1,1\n5,2,2\n7,1,4\n7,2,8\n",
           "x,y\na,1\na,2\nb,4\nb,8\nAll,3.75\n",
           ",x,y\n0,5,1\n1,5,2\n2,7,4\n3,7,8\nmean,6,3.75\n",
           "x,rep,y\n5,1,1\n5,2,2\n7,1,4\n7,2,8\nTotal: 15\n",
       }) {
    CAPTURE(text);
    CHECK(fit_text(text).values() == Values{1, 2, 4, 8});
    CHECK_THAT(fit_text(text).join_notes(), has("of averages or totals"));
  }
  for (const char* text : {
           "x,y\nlow,1\naverage,2\nhigh,4\naverage,8\n",
           "x,y\n1,1\n2,2\n4,4\nmax,8\n",
           "x,replication,y\n5,1,1\n5,2,2\n5,,4\n7,1,8\n",
           "x,y\nm/s,s\n5,1\n5,2\n7,4\n7,8\n",
       }) {
    CAPTURE(text);
    CHECK(fit_text(text).values() == Values{1, 2, 4, 8});
  }
}

TEST_CASE("a crashed run is a failure, and an unfinished one is omitted") {
  const FittedTable study = fit_text(
      "x,y,State\n1,1,FINISHED\n2,9,crashed\n3,9,TrialState.PRUNED\n,,RUNNING\n,,FAIL\n4,2,\n");
  CHECK((study.values() == Values{1, 2} && study.runs.rows.size() == 3));
  for (const char* text :
       {"x,y,exit_code\n1,1,0\n2,9,139\n", "x,y,converged\n1,1,True\n2,9,False\n",
        "x,y,crashed\n1,1,0\n2,9,1\n", "x,y,error\n1,1,\n2,9,no memory\n",
        "x,y,note\n1,1,slow\n2,9,crashed\n", "x,y,status\n1,1,TERMINATED\n2,9,ERROR\n"}) {
    CHECK(fit_text(text).values() == Values{1});
  }
  const std::string table_text = "x,y,status\n1,1,ok\n2,9,odd\n";
  CHECK_THROWS_WITH(fit_text(table_text), has("line 3") && has("--where"));
  CHECK(fit_text(table_text, {.conditions = {"status == odd"}}).values() == Values{9});
}

TEST_CASE("--where selects rows by any column") {
  const std::string text = "x,the rule,y\n0.30000000000000004,a,1\n2,b,2\n3,a,4\n4,a,\n";
  CHECK(fit_text(text, {.conditions = {"`the rule` == 'a' and y > 1"}}).values() == Values{4});
  CHECK(fit_text(text, {.conditions = {"x == 0.3"}}).values() == Values{1});
  CHECK(fit_text(text, {.conditions = {"the_rule in [a]", "x < 4"}}).values() == Values{1, 4});
  CHECK_THROWS_WITH(fit_text(text, {.conditions = {"xx > 1"}}), has("--where") && has("mean x?"));
  CHECK_THROWS_WITH(fit_text(text, {.conditions = {"x > 9"}}), has("no row meets"));
}

TEST_CASE("runs that share a seed get one replication number") {
  const std::string text = "x,random-seed,y\n1,-4,1\n1,0,2\n2,0,3\n2,-4,4\n3,0,5\n";
  const FittedTable study = fit_text(text);
  std::vector<int> numbers;
  numbers.reserve(study.runs.rows.size());
  for (const ImportedRun& row : study.runs.rows) numbers.push_back(row.run.replication);
  CHECK((study.shares_seeds() && numbers == std::vector{2, 1, 1, 2, 1}));
  const FittedTable denied =
      fit_text(text, {}, {.overrides = {"design.common_random_numbers=false"}});
  CHECK_FALSE(denied.shares_seeds());
  CHECK_THAT(join(import_runs(make_source(text), denied.config).notes), has("may be too narrow"));
  CHECK_FALSE(fit_text("x,seed,y\n1,1,1\n1,2,2\n2,3,3\n2,4,4\n3,1,5\n").shares_seeds());
  CHECK_THAT(fit_text("x,seed,y\n1,7,1\n2,7,2\n").join_notes(), has("All runs have the same seed"));
}

TEST_CASE("without seeds, shared noise is seen in the replications, and seldom by chance") {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  const auto count_detections = [&](double shared) {
    int count = 0;
    for (int trial = 0; trial < 40; ++trial) {
      std::string text = "x,rep,y\n";
      for (int rep = 0; rep < 6; ++rep) {
        const double common = shared * normal(random);
        for (int x = 0; x < 8; ++x)
          text += fmt::format("{},{},{}\n", x, rep, x + common + normal(random));
      }
      count += fit_text(text).shares_seeds();
    }
    return count;
  };
  CHECK(count_detections(0) <= 1);
  CHECK(count_detections(3) >= 36);
}

TEST_CASE("a repeated outlier gets a warning, and an ordinary one none") {
  const auto join_notes = [](const Values& values) {
    std::string text = "x,y\n";
    for (const double value : values) text += fmt::format("{},{}\n", text.size(), value);
    return fit_text(text).join_notes();
  };
  CHECK_THAT(join_notes({1.5, -1, 40, 7, -1, 12, -9999, 3, -9999}),
             has("is -9999 in 2 rows") && has("is -1 in 2 rows (lines 3 and 6)"));
  CHECK_THAT(join_notes({1.5, 1e30, 4, 7, 1e30, 12}), has("range=[-.inf, "));
  CHECK_THAT(join_notes({-1, 0, 1, 2, -1, 3}), !has("warning"));
  CHECK_THAT(join_notes({0, 0, 0, 2.5, 9, 4, 1}), !has("warning"));
  CHECK_THAT(join_notes({0, 1, 1, 0, 1, 1}), !has("warning"));
}

}  // namespace
}  // namespace sonde
