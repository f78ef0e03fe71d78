// The files of configs/papers at a small size. Each test asserts the findings of docs/papers.md
// that so few repeats separate clearly, and that the file's other methods run.
#include <algorithm>
#include <cmath>

#include "experiment/results.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

using Names = std::vector<std::string>;

class Paper {
 public:
  /// Tries every method once in `setting`, or in the file's only setting.
  Paper(const std::string& name, const std::string& setting, const Names& overrides = {})
      : arguments_{get_source_dir() / "configs/papers" / (name + ".yaml"), "--quiet"} {
    for (const std::string& assignment : overrides) add(arguments_, "--set", {assignment});
    Names once = arguments_;
    once.insert(once.begin(), {"experiment", "--csv", "--repeats", "1"});
    if (!setting.empty()) add(once, "--setting", {setting});
    const Outcome outcome = run_sonde(directory_, once);
    CHECK(outcome.code == 0);
    CHECK(outcome.err.empty());
    CHECK_THAT(outcome.out, has(",sonde model") && has(",sonde study"));
  }

  Results run(int repeats, const Names& methods, const Names& settings = {}) const {
    Names arguments = arguments_;
    add(arguments, "--repeats", {std::to_string(repeats)});
    add(arguments, "--method", methods);
    add(arguments, "--setting", settings);
    return {directory_, arguments};
  }

 private:
  static void add(Names& arguments, const std::string& flag, const Names& values) {
    for (const std::string& value : values) arguments.insert(arguments.end(), {flag, value});
  }

  TempDir directory_;
  Names arguments_;
};

/// Within 15% or three standard errors.
bool agrees(const Figure& figure, double expected) {
  UNSCOPED_INFO(figure.mean << " (" << figure.se << ") against " << expected);
  return std::abs(figure.mean - expected) <= std::max(0.15 * std::abs(expected), 3 * figure.se);
}

TEST_CASE("staum-mm1: a log link fits, and quadratics do not") {
  const Results results = Paper("staum-mm1", "A")
                              .run(20, {"OLS", "EWLS", "Best quadratic", "EWLS-GLM", "OK p=1",
                                        "Lines", "SK p=1", "SK p=2", "OK noise-free"});
  for (const char* design : {"A", "B", "C"}) {
    const auto rmse = [&](const char* method) { return results(method, "rmse", design).mean; };
    CHECK(rmse("EWLS-GLM") < std::min({rmse("OK p=1"), rmse("SK p=1"), rmse("SK p=2")}));
    CHECK(rmse("OK p=1") < rmse("OLS"));
    CHECK(rmse("OLS") < rmse("EWLS"));
  }
  // The residual of a least-squares parabola through the true curve.
  CHECK(results("Best quadratic", "rmse").mean == Approx(0.547).margin(0.001));
  CHECK(results("OK p=1", "rmse", "B").mean ==
        Approx(results("Lines", "rmse", "B").mean).epsilon(0.02));
  CHECK(results("SK p=1", "relative_q50", "C").mean < results("OK p=1", "relative_q50", "C").mean);
  CHECK(agrees(results("OLS", "rmse", "B"), 0.61));
  CHECK(agrees(results("SK p=1", "rmse", "B"), 0.68));
  CHECK(results("OK noise-free", "fit.variance", "A").mean == Approx(11.1).epsilon(0.02));
  CHECK(results("OK noise-free", "fit.theta.rate", "B").mean == Approx(0.53).epsilon(0.02));
}

TEST_CASE("staum-bias: estimated weights bias the GLM most") {
  const Results results =
      Paper("staum-bias", "").run(100, {"OLS-GLM", "EWLS-GLM", "OLS-VST", "EWLS-VST"});
  const auto bias = [&](const char* method) { return results(method, "relative_bias").mean; };
  CHECK(bias("EWLS-GLM") < -0.08);
  for (const char* other : {"OLS-GLM", "OLS-VST", "EWLS-VST"}) {
    CHECK(std::abs(bias(other)) < 0.5 * std::abs(bias("EWLS-GLM")));
  }
}

TEST_CASE("staum-coin: the smooth kernel is best") {
  const Results results = Paper("staum-coin", "6x90").run(40, {"OK p=1", "SK p=1", "SK p=2"});
  for (const char* design : {"6x90", "9x60", "12x45"}) {
    const auto rmse = [&](const char* method) { return results(method, "rmse", design).mean; };
    CHECK(rmse("SK p=2") < 0.85 * rmse("SK p=1"));
    CHECK(rmse("SK p=1") == Approx(rmse("OK p=1")).epsilon(0.25));
  }
  CHECK(agrees(results("OK p=1", "rmse", "9x60"), 0.057));
}

TEST_CASE("skq-cosines: SKQ and SK match the paper, and ignoring the noise is worst") {
  const Results results = Paper("skq-cosines", "variance=100")
                              .run(30, {"SKQ", "SK", "UC"}, {"variance=1", "variance=100"});
  for (const char* setting : {"variance=1", "variance=100"}) {
    const Figure together = results("SKQ", "rmse", setting);
    const Figure apart = results("SK", "rmse", setting);
    CHECK(agrees(together, together.published));
    CHECK(agrees(apart, apart.published));
    CHECK(together.mean < apart.mean);
    CHECK(apart.mean < results("UC", "rmse", setting).mean);
  }
}

TEST_CASE("skq-inventory: the chosen policies truly cost little more than the best") {
  const Results results =
      Paper("skq-inventory", "n=5", {"truth.replications=500"}).run(4, {"SKQ", "SK", "K"}, {"n=5"});
  CHECK(results("SK", "relative_q50", "", "all", "shortage").mean <
        results("K", "relative_q50", "", "all", "shortage").mean);
  for (const char* method : {"SKQ", "SK"}) {
    CHECK(results(method, "optimum.true").mean == Approx(118.08).epsilon(0.015));
    const auto median = [&](const char* output) {
      return results(method, "relative_q50", "", "all", output).mean;
    };
    CHECK(median("cost") < 0.02);
    CHECK(median("holding") < 0.03);
    CHECK(median("shortage") > 2 * median("holding"));
  }
}

TEST_CASE("yin-quadratic: modified beats a constant nugget, which at its best beats none") {
  const Results results =
      Paper("yin-quadratic", "r=100")
          .run(150, {"OK", "Max", "Max/4", "Modified"}, {"r=100 quadratic", "r=1000"});
  for (const char* setting : {"r=100 quadratic", "r=1000"}) {
    const auto mse = [&](const char* method) { return results(method, "mse", setting).mean; };
    CHECK(mse("Modified") < mse("Max"));
    CHECK(mse("Modified") < mse("Max/4"));
    CHECK(mse("Max/4") < mse("OK"));
  }
  // An interpolator's error at its own points is their noise.
  CHECK(agrees(results("OK", "mse", "r=1000", "design"), (13 + 6 * 1000) * 0.083 / 76));
}

TEST_CASE("yin-mm1: the modified nugget has a lower mean error than the published alternatives") {
  const Results results =
      Paper("yin-mm1", "b n=10").run(10, {"Max", "Modified", "Studentized"}, {"a", "b n=10"});
  for (const char* setting : {"a", "b n=10"}) {
    CHECK(results("Modified", "mean_abs", setting).mean < results("Max", "mean_abs", setting).mean);
  }
  for (const char* metric : {"mean_abs", "mse"}) {
    CHECK(results("Modified", metric, "b n=10").mean < results("Studentized", metric).mean);
  }
}

TEST_CASE("yin-pad: both nuggets err most in heavy traffic") {
  const Results results =
      Paper("yin-pad", "means", {"truth.replications=100"}).run(3, {"Max", "Modified"});
  for (const char* method : {"Max", "Modified"}) {
    CHECK(results(method, "mean_abs").mean < 0.12);
    CHECK(results(method, "mse", "", "heavy traffic").mean > results(method, "mse").mean);
    CHECK(results(method, "mse", "single runs").mean > 3 * results(method, "mse", "means").mean);
  }
  CHECK(results("Modified", "width").mean < results("Max", "width").mean);
}

TEST_CASE("kleijnen-mm1: the bootstrap design goes to heavy traffic, and wins") {
  const Results results =
      Paper("kleijnen-mm1", "", {"design.precision.relative=0.1"}).run(4, {"Bootstrap", "LHS"});
  CHECK(results("Bootstrap", "points").mean == 10);
  CHECK(results("Bootstrap", "points", "", "above 0.7").mean >= 5.5);
  CHECK(results("Bootstrap", "mse").mean < 0.5 * results("LHS", "mse").mean);
}

TEST_CASE("kleijnen-inventory: the bootstrap design goes where shortages make the cost rough") {
  const Results results =
      Paper("kleijnen-inventory", "", {"truth.replications=100"}).run(3, {"Bootstrap", "LHS"});
  const auto points = [&](const char* method) {
    return results(method, "points", "", "low reorder").mean;
  };
  CHECK(results("Bootstrap", "points").mean == 20);
  CHECK(points("Bootstrap") > points("LHS") + 2);
}

TEST_CASE("kleijnen-quartic: the jackknife favours the ends") {
  const Results results = Paper("kleijnen-quartic", "")
                              .run(1, {"Jackknife", "Plug-in", "Plug-in linear", "Equispaced"});
  const auto at_ends = [&](const char* method) {
    return results(method, "points", "", "ends").mean;
  };
  CHECK(at_ends("Jackknife") >= 9);
  CHECK(at_ends("Jackknife") > at_ends("Plug-in"));
  CHECK(at_ends("Equispaced") == 6);
  CHECK(at_ends("Plug-in linear") == Approx(6).margin(1));
  CHECK(results("Jackknife", "rmse").mean < 0.05);
}

TEST_CASE("sck-mm1: errors are far below the published ones") {
  const std::string one_run = "SCK-sH means (variance=nbm, batch=22000)";
  const Results results =
      Paper("sck-mm1", "start=empty").run(12, {"SK-1L", "SCK-mH", one_run}, {"start=empty"});
  CHECK(agrees(results("SK-1L", "rmse"), 0.138));
  CHECK(agrees(results("SCK-mH", "rmse"), 0.188));
  CHECK(agrees(results(one_run, "rmse"), 0.176));
  CHECK(results("SK-1L", "rmse").mean < results("SCK-mH", "rmse").mean);
}

TEST_CASE("every ready study is valid, and makes a run") {
  for (const auto& file : std::filesystem::directory_iterator(get_source_dir() / "configs")) {
    if (file.path().extension() != ".yaml") continue;
    const TempDir directory;
    std::filesystem::copy(file, directory.path());
    const Outcome outcome = run_sonde(directory, {"check", file.path().filename()});
    CAPTURE(file.path(), outcome.err);
    CHECK(outcome.code == 0);
  }
}

}  // namespace
}  // namespace sonde::test
