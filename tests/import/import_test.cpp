#include "sonde/import/import.h"

#include <cmath>

#include "sonde/base/text.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde {
namespace {

using test::has;
using Strings = std::vector<std::string>;

StudyConfig make_config(const Strings& overrides = {}) {
  return parse_study_config(
      "factors: {x: {range: [0, 0.3]}, rule: {levels: [fifo, '007', 'true', '=a']}}\n"
      "outputs: [y]",
      "shop", ".", overrides);
}

ImportedPoints import_points_from(const std::string& text, const Strings& overrides = {}) {
  return import_points(test::TempDir().write("t.csv", text), make_config(overrides));
}

ImportedRuns import_runs_from(const std::string& text, const Strings& overrides = {}) {
  return import_runs(test::TempDir().write("t.csv", text), make_config(overrides));
}

ImportedStudy import_study_from(const std::string& text, InferenceOptions options = {}) {
  if (options.outputs.empty()) options.outputs = {"y"};
  return import_study(test::TempDir().write("t.csv", text), options);
}

TEST_CASE("points are read by name, with levels as spreadsheets respell them") {
  const ImportedPoints read = import_points_from(
      "note,RULE,x,note\n,FIFO,-0,\n,7,0.30000000000000004,\n,TRUE,0.1,\n,'=a,0.2,\n");
  CHECK(read.points == std::vector<Point>{{0, 0}, {0.3, 1}, {0.1, 2}, {0.2, 3}});
  CHECK_FALSE(std::signbit(read.points[0][0]));
  CHECK(read.notes.empty());
}

TEST_CASE("a point may name its fidelity") {
  const std::string text = "x,rule,fidelity\n0,fifo,a\n0,fifo,\n";
  CHECK(import_points_from(text, {"fidelities=[a, b]"}).fidelities == std::vector{0, 1});
  CHECK(import_points_from(text).fidelities.empty());
}

TEST_CASE("points outside the ranges are kept, with a warning") {
  const ImportedPoints read = import_points_from("x,rule\n0.1,fifo\n5,fifo\n6,fifo\n");
  CHECK(read.points.at(1)[0] == 5);
  CHECK_THAT(join(read.notes),
             has("2 rows lie outside the factors' ranges (the first is on line 3"));
}

TEST_CASE("an invalid factor value is reported with line and column") {
  CHECK_THROWS_WITH(import_points_from("x,rule\n0,fifo\n0,fofo\n"),
                    has("line 3, column 2 (rule): unknown level 'fofo'"));
  CHECK_THROWS_WITH(import_points_from("x,rule\nNA,fifo\n"), has("line 2, column 1"));
  CHECK_THROWS_WITH(import_points_from("x,rule\ninf,fifo\n"), has("not a finite number"));
  CHECK_THROWS_WITH(import_points_from("x\n0\n"), has("no column 'rule'"));
  CHECK_THROWS_WITH(
      import_points_from("x,rule\n0,fifo\n", {"factors.x={range: [1, 9], scale: log}"}),
      has("above 0"));
}

TEST_CASE("rows with a run need no factors, and rows without are new data") {
  const ImportedRuns told = import_runs_from("run,x,rule,y\n4,,,1.5\n,0.2,fifo,2.5\n");
  CHECK((told.rows[0].run.id == 4 && told.rows[0].run.point.empty()));
  CHECK(told.rows[0].run.result.outputs.at(0).value == 1.5);
  CHECK((told.rows[1].run.id == 0 && told.rows[1].run.point == Point{0.2, 0} &&
         told.rows[1].line == 3));
  CHECK(import_runs_from("run,y\n4,1\n", {"fidelities=[a, b]"}).rows[0].run.fidelity ==
        kUnspecifiedFidelity);
  CHECK_THROWS_WITH(import_runs_from("run,y\n4,1\n,2\n"), has("no column 'x'"));
  CHECK_THROWS_WITH(import_runs_from("run,y\n1.5,1\n"), has("line 2, column 1"));
  CHECK_THROWS_WITH(import_runs_from("x,rule,y\n0,fifo,1\n", {"fidelities=[a, b]"}),
                    has("no column 'fidelity'"));
  CHECK_THROWS_WITH(import_runs_from("x,rule,y\n"), has("no rows"));
}

TEST_CASE("missing outputs are failed runs, and are counted") {
  const ImportedRuns told =
      import_runs_from("run,status,y\n1,,\n2,ok,NA\n3,,NaN\n4,,inf\n5,failed,3\n6,OK,3\n");
  for (std::size_t i = 0; i < 5; ++i) CHECK(told.rows[i].run.result.status == RunStatus::failed);
  CHECK(told.rows[5].run.result.status == RunStatus::ok);
  CHECK_THAT(join(told.notes), has("5 failed runs among 6 rows"));
  CHECK_THROWS_WITH(import_runs_from("run,y\n1,3 to 4\n"),
                    has("line 2, column 2 (y): '3 to 4' is not a"));
}

TEST_CASE("a good run needs its standard error") {
  const Strings with_se{"outputs.y.se=s"};
  CHECK(import_runs_from("run,y,s\n1,1,0.5\n2,NA,\n", with_se)
            .rows[0]
            .run.result.outputs[0]
            .variance == 0.25);
  CHECK_THROWS_WITH(import_runs_from("run,y,s\n1,1,0.5\n2,1,-1\n", with_se),
                    has("line 3, column 3"));
  CHECK_THROWS_WITH(import_runs_from("run,y,s\n1,1,\n", with_se),
                    has("line 2, column 3 (s): the value is missing"));
  CHECK_THROWS_WITH(import_runs_from("run,y\n1,1\n", with_se), has("no column 's'"));
  const test::TempDir directory;
  CHECK(import_test_runs(directory.write("t.csv", "run,x,rule,y\na,0,fifo,1\n"),
                         make_config({"outputs.y.se=s", "fidelities=[a, b]"}))
            .rows[0]
            .run.fidelity == 1);
}

TEST_CASE("a study is inferred from a table, and says how") {
  const ImportedStudy study = import_study_from(
      "x,rule,n,flat,blank,y,y_se\n2.5,b,1,0.30000000000000004,,1,0.1\n-1,NA,2,0.3,,2,0.2\n0,a,4,0."
      "3,,NA,\n");
  const std::vector<Factor>& factors = study.config.space.factors;
  REQUIRE(study.config.factor_names() == Strings{"x", "rule", "n", "flat"});
  CHECK((factors[0].lower == -1 && factors[0].upper == 2.5));
  CHECK(factors[1].levels == Strings{"NA", "a", "b"});
  CHECK((factors[3].lower == 0.3 && factors[3].upper == 0.3));
  CHECK(study.config.outputs[0].se == "y_se");
  CHECK(study.runs.rows[0].run.point == Point{2.5, 2, 1, 0.3});
  CHECK_THAT(join(study.runs.notes), has("x: numeric, from -1 to 2.5") &&
                                         has("rule: qualitative") && has("Not factors: blank") &&
                                         has("1 failed run") && !has("outside"));
}

TEST_CASE("flags override inference") {
  const ImportedStudy study = import_study_from("id,n,x,Y,err\nr1,10,1,1,1\nr2,9,100,2,1\n",
                                                {.factors = {"x", "n"},
                                                 .qualitative = {"n"},
                                                 .se_columns = {{"y", "err"}},
                                                 .overrides = {"factors.x.scale=log"}});
  CHECK(study.config.factor_names() == Strings{"x", "n"});
  CHECK(study.config.space.factors[0].log_scale);
  CHECK(study.config.space.factors[1].levels == Strings{"9", "10"});
  CHECK(study.config.outputs[0].se == "err");
  CHECK(import_study_from("x,y,err\n1,1,1\n", {.overrides = {"outputs.y.se=err"}})
            .config.factor_names() == Strings{"x"});
  CHECK_THROWS_WITH(import_study_from("x,y\n1,2\n", {.factors = {"y"}}), has("one role"));
  CHECK_THROWS_WITH(import_study_from("y\n1\n"), has("--factors"));
}

TEST_CASE("a typo in a column of numbers does not make it qualitative") {
  std::string text = "x,y\n";
  for (int i = 0; i < 9; ++i) text += std::to_string(i) + ",1\n";
  CHECK_THROWS_WITH(import_study_from(text + "9O,9\n"),
                    has("line 11, column 1") && has("--qualitative x"));
  CHECK_THROWS_WITH(import_study_from(text + ",9\n"), has("line 11, column 1"));
  CHECK(import_study_from("x,y\n1,1\n2,1\n4,1\nauto,1\n").config.space.factors[0].levels.size() ==
        4);
  CHECK(import_study_from("x,y\n1,1\nnone,1\n").config.space.factors[0].levels ==
        Strings{"1", "none"});
}

TEST_CASE("an export is imported unchanged") {
  const ImportedStudy study = import_study_from(
      "run,batch,x,fidelity,replication,seed,status,seconds,y,z\n"
      "1,0,0.5,,1,77,ok,0.25,3,4\n2,0,0.7,,2,78,failed,1,,\n");
  CHECK(study.config.factor_names() == Strings{"x"});
  CHECK_FALSE(study.config.has_fidelities());
  const Run& run = study.runs.rows[0].run;
  CHECK((run.id == 0 && run.replication == 1 && run.seed == 77 && run.result.seconds == 0.25));
  CHECK(study.runs.rows[1].run.result.status == RunStatus::failed);
}

TEST_CASE("fidelities are ordered by cost, or require --fidelities") {
  const auto order = [](const std::string& rows, const Strings& given = {}) {
    return import_study_from("x,y,fidelity,seconds\n" + rows, {.fidelities = given})
        .config.fidelity_names();
  };
  CHECK(order("1,1,high,1\n2,1,Low,1\n") == Strings{"Low", "high"});
  CHECK(order("1,1,a,9\n2,1,b,1\n") == Strings{"b", "a"});
  CHECK(order("1,1,10,1\n2,1,9,1\n") == Strings{"9", "10"});
  CHECK(order("1,1,a,1\n2,1,b,1\n3,1,b,1\n") == Strings{"b", "a"});
  CHECK_THROWS_WITH(order("1,1,a,1\n2,1,b,1\n"), has("--fidelities"));
  CHECK(order("1,1,a,1\n2,1,b,1\n", {"b", "a"}) == Strings{"b", "a"});
  CHECK_THROWS_WITH(order("1,1,a,1\n2,1,c,1\n", {"b", "a"}), has("line 3, column 3"));
}

}  // namespace
}  // namespace sonde
