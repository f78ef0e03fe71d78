// What `fit` infers from the points and run keys of a table, and how a given schema is applied.
#include <fmt/format.h>

#include <cmath>
#include <random>

#include "import/fitted_table.h"
#include "sonde/import/schema.h"
#include "table/archive_builders.h"

namespace sonde {
namespace {

Names get_restrictions(const FittedTable& study) {
  Names texts;
  for (const Restriction& restriction : study.config.space.restrictions)
    texts.push_back(restriction.text);
  return texts;
}

bool has_log_scale(const Values& values, const Names& overrides = {}) {
  std::string text = "x,y\n";
  for (const double value : values) text += fmt::format("{},{}\n", value, text.size());
  return fit_text(text, {}, {.overrides = overrides}).config.space.factors[0].log_scale;
}

TEST_CASE("a factor that is spread over decades has a log scale") {
  const FittedTable study = fit_fixture("log-spaced-factor.csv", {"yield"});
  CHECK(study.config.space.factors[0].log_scale);
  CHECK_FALSE(study.config.space.factors[1].log_scale);
  CHECK_THAT(study.join_notes(), has("--set factors.diffusivity.scale=linear"));
  CHECK(has_log_scale({1, 10, 100}));
  CHECK(has_log_scale({1, 2, 4, 8, 16, 32, 64}));
  CHECK_FALSE(has_log_scale({1, 50, 100}));
  CHECK_FALSE(has_log_scale({1, 1000}));
  CHECK_FALSE(has_log_scale({0, 1, 10, 100}));
  CHECK_FALSE(has_log_scale({1, 10, 100}, {"factors.x.scale=linear"}));
  CHECK_FALSE(has_log_scale({1, 10, 100}, {"factors.x.range=[0, 100]"}));

  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  for (int trial = 0; trial < 50; ++trial) {
    Values linear;
    Values logarithmic;
    for (int i = 0; i < 30; ++i) {
      linear.push_back(uniform(random));
      logarithmic.push_back(std::pow(1e-4, linear.back()));
    }
    CHECK_FALSE(has_log_scale(linear));
    CHECK(has_log_scale(logarithmic));
  }
}

TEST_CASE("a constant sum is a restriction") {
  const FittedTable concrete = fit_fixture("mixture-table.csv", {"cost"});
  CHECK(get_restrictions(concrete) == Names{"cement + sand + gravel == 1"});
  CHECK_THAT(concrete.join_notes(), has("cement + sand + gravel == 1") && !has("outside"));
  CHECK(get_restrictions(fit_fixture("mixture-table.csv", {"cost"}, {"restrictions=[]"})).empty());

  // Two mixtures are interleaved with a free factor, and each cell is rounded separately.
  const std::string percent_format = GENERATE("{:.0f}", "{:.1f}%", "{:.3g}", "{}");
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform(0.05, 1);
  std::string mixtures = "a,p,free,b,q (kg),c,y\n";
  std::string independent = "a,b,c,y\n";
  for (int row = 0; row < 20; ++row) {
    const Values weights{uniform(random), uniform(random), uniform(random)};
    const auto format_percentage = [&](int i) {
      return fmt::format(fmt::runtime(percent_format),
                         100 * weights[i] / (weights[0] + weights[1] + weights[2]));
    };
    const double p = 2 * uniform(random);
    mixtures +=
        fmt::format("{},{:.2f},{:.2f},{},{:.3f},{},{}\n", format_percentage(0), p, uniform(random),
                    format_percentage(1), 2.5 - p, format_percentage(2), row);
    independent +=
        fmt::format("{:.1f},{:.1f},{:.1f},{}\n", weights[0], weights[1], weights[2], row);
  }
  const FittedTable study = fit_text(mixtures);
  CHECK(get_restrictions(study) == Names{"p + `q (kg)` == 2.5", "a + b + c == 100"});
  CHECK_THAT(study.join_notes(), !has("outside"));
  CHECK(get_restrictions(fit_text(independent)).empty());
  CHECK(get_restrictions(fit_text("a,b,y\n1,2,5\n2,1,6\n")).empty());
  CHECK(get_restrictions(fit_text("a,b,y\n1,4,5\n2,4,6\n3,2,1\n4,1,3\n")).empty());
}

TEST_CASE("a simulated outcome does not select the runs") {
  CHECK(fit_fixture("outcome-column.csv", {"cost"}).values().size() == 120);
  for (const char* text : {"x,y,result\n1,1,PASS\n2,9,FAIL\n3,9,FAIL\n4,7,crashed\n",
                           "x,y,status\n1,1,passed\n2,9,failed\n3,9,failed\n"}) {
    CHECK(fit_text(text).values() == Values{1, 9, 9});
    CHECK(fit_text(text).factors() == Names{"x"});
  }
  CHECK(fit_text("x,y,success\n1,1,True\n2,8,False\n3,9,False\n").values() == Values{1, 8, 9});
  for (const char* text :
       {"x,y,success\n1,1,True\n2,0,False\n3,0,False\n",
        "x,y,status\n1,1,ok\n2,8,failed\n3,9,failed\n", "x,y,converged\n1,1,1\n2,8,0\n3,9,0\n",
        "x,y,outcome\n1,1,ok\n2,,failed\n3,,failed\n4,5,failed\n"}) {
    CAPTURE(text);
    CHECK(fit_text(text).values() == Values{1});
  }
}

TEST_CASE("cells that look alike are one level") {
  CHECK(fit_fixture("nbsp-level.csv", {"cost"}).config.space.factors[0].levels ==
        Names{"first in", "last in"});
  const std::string text = "rule,y\ncafe\u0301\u2009x,1\ncafé x,2\ncaf\u200Bé  x,3\nCafé x,4\n";
  CHECK(fit_text(text).config.space.factors[0].levels == Names{"Café x", "café x"});
  CHECK(fit_text(text, {.conditions = {"rule == 'café x'"}}).values() == Values{1, 2, 3});
}

TEST_CASE("a categorical column is a qualitative factor, unless it identifies rows") {
  const Names sizes{"small", "medium", "large"};
  std::string text = "load,key,code,size,seed,y\n";
  for (int i = 0; i < 12; ++i) {
    text += fmt::format("{},{},k{},{},{},{}\n", 0.5 + i * 0.37, 100 + i, i, sizes[i % 3], i, i % 5);
  }
  const FittedTable study =
      fit_text(text, {},
               {.categorical_columns = {
                    {"key", {}}, {"seed", {}}, {"size", {"tiny", "small", "medium", "large"}}}});
  REQUIRE(study.factors() == Names{"load", "size"});
  CHECK(study.config.space.factors[1].levels == sizes);
  CHECK(study.config.space.factors[1].ordered);
}

TEST_CASE("rows at one point with one run key are one run") {
  for (const char* key : {"seed", "run", "rep", "id", "trial"}) {
    CAPTURE(key);
    const std::string text =
        fmt::format("x,{},y\n5,0,1.25\n5,1,1.25\n7,2,3.517\n5,0,1.25\n7,2,3.517\n", key);
    const FittedTable study = fit_text(text);
    CHECK(study.values().size() == 3);
    if (key != std::string("run"))
      CHECK(import_runs(make_source(text), study.config).rows.size() == 3);
  }
  CHECK(fit_text("x,seed,y\n5,3,1.2512\n7,4,2\n5,3.0,1.25\n").values() == Values{1.2512, 2});
  CHECK_THAT(fit_text("x,seed,y\n5,3,1\n7,4,2\n5,3,1\n").join_notes(),
             has("1 duplicate") && has("line 4"));
  // Neither the seed of a whole experiment nor a replication number that restarts identifies a run.
  CHECK(fit_text("x,seed,y\n5,9,1\n5,9,1\n7,9,0\n7,9,1\n").values().size() == 4);
  CHECK(fit_text("x,seed,rep,y\n5,8,1,1\n5,9,1,1\n7,6,1,0\n").values().size() == 3);
  CHECK(fit_text("x,seed,rep,y\n5,9,1,1\n5,9,2,0\n7,9,1,0\n5,9,2,0\n").values() == Values{1, 0, 0});
}

TEST_CASE("a merged output cell is one observation") {
  CHECK(fit_fixture("merged-output.xlsx", {"y"}).values().size() == 8);
  const auto format_text = [](const char* text) {
    return fmt::format("<c t='str'><v>{}</v></c>", text);
  };
  const std::string sheet = "<worksheet><row>" + format_text("x") + format_text("y") +
                            format_text("z") +
                            "</row><row><c><v>1</v></c><c><v>5</v></c><c><v>7</v></c></row><row><c/"
                            "><c/><c><v>8</v></c></row>"
                            "<mergeCell ref='A2:A3'/><mergeCell ref='B2:B3'/></worksheet>";
  const FittedTable study =
      fit_text(test::make_workbook({{"runs", sheet}}), {}, {.outputs = {"y", "z"}});
  CHECK(study.values(1) == Values{7, 8});
  CHECK((study.values(0)[0] == 5 && std::isnan(study.values(0)[1])));
}

TEST_CASE("a workbook's values are those that a spreadsheet shows") {
  CHECK(fit_fixture("elapsed-minutes.xlsx", {"wait"}).values().front() == 600);
  CHECK(fit_fixture("negative-duration.xlsx", {"lateness"}).values().front() == -3300);
  CHECK_THAT(fit_fixture("error-cell.xlsx", {"y"}).join_notes(), has("1 failed run"));
  CHECK(fit_text("x,y\n1,2\n2,#SPILL!\n3,#WERT!\n").values() == Values{2});
  const FittedTable filtered = fit_fixture("hidden-rows.xlsx", {"y"});
  CHECK(filtered.values().size() == 8);
  CHECK_THAT(filtered.join_notes(), has("8 hidden rows"));
  CHECK_THROWS_WITH(fit_fixture("uncalculated-formula.xlsx", {"cost"}), has("save it again"));
}

TEST_CASE("lines that were saved as single cells are split") {
  const FittedTable study = fit_fixture("quoted-lines.csv", {"burned"});
  CHECK(study.factors() == Names{"density"});
  CHECK((study.values().size() == 12 && study.values().front() == 395));
  const std::string sheet =
      "<worksheet><row><c t='str'><v>x,y</v></c></row><row><c "
      "t='str'><v>1,2.5</v></c></row></worksheet>";
  for (const std::string& bytes :
       Names{"\"x,y\";;\n\"1,2.5\";;\n", "\"x;y\"\n\"1;2,5\"\n",
             "x,rule,y\n\"1,\"\"a, b\"\",2.5\"\n", test::make_workbook({{"runs", sheet}})}) {
    CAPTURE(bytes);
    CHECK(fit_text(bytes).values() == Values{2.5});
  }
  CHECK_THROWS_WITH(fit_text("\"x,y\"\n\n\"1,oops\"\n"), has("line 3"));
}

TEST_CASE("a given schema is applied without inference") {
  const StudyConfig config = parse_study_config("factors: {x: {range: [0, 9]}}\noutputs: [y]");
  Table table("x,status,stream,mean,error\n1,failed,7,2.5,0.5\n1,failed,7,2.5,0.5\n", "t.csv");
  const ImportedRuns runs = apply_schema(
      table,
      {.outputs = {{.value = "mean", .se = "error"}}, .seed = "stream", .run_keys = {"stream"}},
      config);
  REQUIRE(runs.rows.size() == 1);
  const Run& run = runs.rows[0].run;
  CHECK((run.point == Point{1} && run.seed == 7 && run.result.status == RunStatus::ok));
  CHECK((run.result.outputs.at(0).value == 2.5 && run.result.outputs.at(0).variance == 0.25));
}

TEST_CASE("a percentage is rejected for a factor that is a fraction") {
  const StudyConfig config = parse_study_config("factors: {x: {range: [0, 1]}}\noutputs: [y]");
  CHECK_THROWS_WITH(import_runs(make_source("x,y\n50%,1\n"), config),
                    has("line 2") && has("fraction"));
}

}  // namespace
}  // namespace sonde
