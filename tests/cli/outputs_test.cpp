// Studies with several outputs: --outputs, and the status of each.
#include "cli/study_directory.h"
#include "sonde/stats/random.h"

namespace sonde::test {
namespace {

/// The noise is least in `a` and greatest in `c`, whose range also fails the runs above x = 0.9.
class ThreeOutputDirectory : public StudyDirectory {
 public:
  ThreeOutputDirectory() {
    write_study({"outputs: {a: {}, b: {}, c: {range: [-5, 5]}, total: {formula: a + b}}"});
    Random random(1);
    std::string table = "x,a,b,c\n";
    for (int i = 0; i < 40; ++i) {
      const double x = i / 39.0;
      const double a = 4 * x + 0.01 * random.normal();
      const double b = x * x + 0.1 * random.normal();
      table += fmt::format("{},{},{},{}\n", x, a, b, x > 0.9 ? 9 : x + 0.3 * random.normal());
    }
    write("data.csv", table);
    sonde("tell", {"data.csv"});
  }
};

TEST_CASE("--outputs gives the whole study's answers for those outputs") {
  const ThreeOutputDirectory directory;
  const Csv whole(directory.predictions());
  for (const std::string name : {"a", "b", "c", "total"}) {
    const Csv part(directory.sonde("predict", {"--grid", "9", "--outputs", name}));
    CHECK(part.header.at(1) == name + "_mean");
    CHECK(part.drop_column("likely_to_fail").header.size() == 6);
    for (const std::string& column : part.header)
      CHECK(part.column(column) == whole.column(column));
  }
  const auto read_indices = [&](const std::vector<std::string>& arguments) {
    return nlohmann::json::parse(directory.sonde("sensitivity", arguments))["outputs"];
  };
  CHECK(read_indices({"--json", "--outputs", "b"}) ==
        nlohmann::json{{"b", read_indices({"--json"})["b"]}});
  CHECK_THAT(
      directory.sonde("report", {"-o", "-", "--outputs", "b", "--set", "goal={minimize: c}"}),
      has("lowest c"));
  check_refused(directory.attempt("predict", {"--grid", "9", "--outputs", "totl"}),
                "did you mean 'total'");
}

TEST_CASE("--outputs does not load the other outputs") {
  const ThreeOutputDirectory directory;
  // This formula is undefined for every run, so its model cannot be made.
  const std::string broken = "outputs.broken={formula: log(a - 100)}";
  check_refused(directory.attempt("predict", {"--grid", "3", "--set", broken}), "undefined");
  CHECK(directory.sonde("predict", {"--grid", "3", "--set", broken, "--outputs", "b"}) ==
        directory.sonde("predict", {"--grid", "3", "--outputs", "b"}));
}

TEST_CASE("status forecasts the least accurate outputs, or all that have a target") {
  const ThreeOutputDirectory directory;
  const std::string text = directory.sonde("status");
  const auto get_section = [&](const std::string& name, const std::string& next) {
    const std::size_t start = text.find("\n" + name + "\n");
    return text.substr(start, text.find("\n" + next + "\n") - start);
  };
  CHECK_THAT(get_section("c", "total"), has("more runs"));
  CHECK_THAT(get_section("a", "b"), has("estimated RMSE") && !has("more runs"));

  const auto status =
      nlohmann::json::parse(directory.sonde("status", {"--rmse", "0.02", "--json"}));
  CHECK(status["outputs"]["a"]["forecast"]["more_runs"] == 0);
  CHECK(status["outputs"]["c"]["forecast"]["more_runs"] >
        status["outputs"]["b"]["forecast"]["more_runs"]);
  CHECK(status["failures"][0]["runs"] == 4);
  CHECK_THAT(text, has("4 runs  " + status["failures"][0]["cause"].get<std::string>()));
}

}  // namespace
}  // namespace sonde::test
