// The goals from the command line, on imported runs.
#include <set>

#include "sonde/stats/random.h"
#include "study_directory.h"

namespace sonde::test {
namespace {

/// y = x^2 + d and z = (1 - x)^2, and both are 0.2 higher at the level `expensive`.
class QuestionDirectory : public StudyDirectory {
 public:
  explicit QuestionDirectory(const std::string& goal) {
    const std::string factors =
        "factors: {x: {range: [0, 1], start: 0.9}, d: {range: [0, 0.5], start: 0.25}, "
        "rule: {levels: [expensive, <cheap>], start: expensive}}";
    write_study({factors, "outputs: [y, z]", "goal: " + goal, "budget: {runs: 70}",
                 "design: {pilot: {points: 20, replications: 2}}"});
    for (int batch = 0; batch < 3; ++batch) {
      const Csv asked(sonde("ask", batch == 0 ? std::vector<std::string>{}
                                              : std::vector<std::string>{"--runs", "14"}));
      std::string table = "run,y,z\n";
      for (std::size_t i = 0; i < asked.rows.size(); ++i) {
        Random random(static_cast<std::uint64_t>(asked.numbers("seed")[i]));
        const double x = asked.numbers("x")[i];
        const double extra = asked.column("rule")[i] == "expensive" ? 0.2 : 0;
        const double y = x * x + asked.numbers("d")[i] + extra + 0.01 * random.normal();
        const double z = (1 - x) * (1 - x) + extra + 0.01 * random.normal();
        table += fmt::format("{},{},{}\n", asked.column("run")[i], y, z);
      }
      write("results.csv", table);
      sonde("tell", {"results.csv"});
    }
  }

  nlohmann::json read_json(const std::string& command, std::vector<std::string> words = {}) const {
    words.emplace_back("--json");
    return nlohmann::json::parse(sonde(command, words));
  }
  std::string page() const { return sonde("report", {"-o", "-"}); }
};

bool covers_truth(const nlohmann::json& interval, double truth, double widest) {
  const double lower = interval["lower"];
  const double upper = interval["upper"];
  // Twice as wide, so that the test does not depend on the seed.
  const double half = (upper - lower) / 2;
  return lower - half <= truth && truth <= upper + half && upper - lower < widest;
}

TEST_CASE("calibrate finds the setting behind the observations") {
  const QuestionDirectory study("{match: {y: 0.46, z: {value: 0.16, sd: 0.01}}}");
  const nlohmann::json found = study.read_json("calibrate");
  CHECK(covers_truth(found["factors"]["x"], 0.6, 0.1));
  CHECK(covers_truth(found["factors"]["d"], 0.1, 0.15));
  CHECK(found["factors"]["x"]["mean"].get<double>() == Approx(0.6).margin(0.02));
  CHECK(found["factors"]["rule"]["level_probabilities"]["<cheap>"] > 0.99);
  CHECK(found["plausible"] == true);
  CHECK(found["validation"].contains("z"));

  const Csv draws(study.sonde("calibrate", {"--samples", "200"}));
  CHECK(draws.header == std::vector<std::string>{"x", "d", "rule"});
  const std::vector<double> values = draws.numbers("x");
  CHECK(values.size() == 200);
  CHECK(std::set(values.begin(), values.end()).size() > 180);
  CHECK_THAT(study.page(), has("The pairs") && has("&lt;cheap&gt;") && !has("<cheap>"));

  CHECK_THAT(study.sonde("calibrate", {"--set", "goal={match: {y: 0.46}}"}),
             has("cannot tell x, d and rule apart"));
  const Outcome none = study.attempt("calibrate", {"--given", "rule=expensive"});
  CHECK(none.code == 0);
  CHECK_THAT(none.err, has("no setting can produce the observations"));
  // A probability has none of the noise of a run's 0 or 1, which would leave most of the range
  // open.
  const nlohmann::json even = study.read_json(
      "calibrate", {"--set", "outputs={y: {}, z: {}, high: {probability: z > 0.25}}", "--set",
                    "goal={match: {high: {value: 0.5, sd: 0.1}}}", "--given", "rule=<cheap>"});
  CAPTURE(even["factors"]["x"]);
  // The slope of z is -1 there, so x has the error of z, and 0.1 / pdf(0) of its noise of 0.01.
  study.write("half.csv", "x,d,rule\n0.5,0.25,<cheap>\n0.5,0.05,<cheap>\n0.5,0.45,<cheap>\n");
  const double z_se =
      std::ranges::max(Csv(study.sonde("predict", {"--at", "half.csv"})).numbers("z_se"));
  const double expected_width = 2 * 1.96 * std::hypot(z_se, 0.0025);
  CHECK(expected_width < 0.05);
  CHECK(covers_truth(even["factors"]["x"], 0.5, 1.5 * expected_width));
  check_refused(study.attempt("optimum"), "sonde calibrate");
  check_refused(study.attempt("calibrate", {"--set", "goal=null"}), "goal: {match: {y: VALUE}}");
  check_refused(study.attempt("calibrate", {"--samples", "5", "--json"}), "only one of");
}

TEST_CASE("optimum gives a front for several objectives") {
  const QuestionDirectory study("{minimize: [y, z], subject_to: [z <= 0.5]}");
  const nlohmann::json found = study.read_json("optimum");
  REQUIRE(found["front"].size() >= 30);
  for (const nlohmann::json& member : found["front"]) {
    CAPTURE(member);
    const double x = member["factors"]["x"];
    CHECK(member["factors"]["rule"] == "<cheap>");
    // At x = 1 every d gives the least z, so those settings are weakly Pareto optimal.
    CHECK((member["factors"]["d"] < 0.01 || x > 0.99));
    CHECK(
        (x > 1 - std::sqrt(0.5) && covers_truth(member["outputs"]["z"], (1 - x) * (1 - x), 0.05)));
  }
  CHECK(found["front"][0]["factors"]["x"] < 0.32);
  CHECK(found["at_range_end"] == nlohmann::json{{"d", "lower"}});
  CHECK_FALSE(found["start"]["beaten_by"].empty());
  CHECK_THAT(study.page(), has("The front: z against y"));
  const nlohmann::json by_factor =
      study.read_json("optimum", {"--set", "goal={minimize: [x, z]}"})["front"];
  CHECK((by_factor.size() >= 30 && by_factor[0]["factors"]["x"] == 0));
  // The bound still holds for a single objective.
  CHECK(study.read_json("optimum", {"--minimize", "y"})["factors"]["x"] > 0.29);
}

TEST_CASE("optimum compares with the start, holds given factors and names the ends it rests on") {
  const QuestionDirectory study("{minimize: y, subject_to: [z <= 0.25]}");
  CHECK(study.runs().rows.at(0).at(2) == "0.9");
  const nlohmann::json best = study.read_json("optimum");
  const double x = best["factors"]["x"];
  CHECK(covers_truth(best["improvement"], 0.81 + 0.25 + 0.2 - x * x, 0.05));
  CHECK(best["at_range_end"] == nlohmann::json{{"d", "lower"}});
  CHECK_THAT(study.sonde("optimum"),
             has("better than the start by") && has("lower end of the range of d"));

  const nlohmann::json held =
      study.read_json("optimum", {"--given", "d=0.5", "--given", "rule = expensive"});
  CHECK((held["factors"]["d"] == 0.5 && held["factors"]["rule"] == "expensive"));
  CHECK(held["factors"]["x"].get<double>() == Approx(1 - std::sqrt(0.05)).margin(0.03));
  CHECK(held["start"]["factors"]["d"] == 0.5);
  CHECK(held["at_range_end"].empty());

  for (const auto& [given, words] :
       std::map<std::string, std::string>{{"d", "FACTOR=VALUE"},
                                          {"dd=0", "did you mean 'd'"},
                                          {"d=0,2", "one number"},
                                          {"d=0.6", "may be run is 0.5"},
                                          {"rule=expansive", "'expensive'"}}) {
    check_refused(study.attempt("optimum", {"--given", given}), words);
  }
  check_refused(study.attempt("optimum", {"--given", "d=0.5", "--set", "restrictions=[d < 0.4]"}),
                "allow no setting");
}

TEST_CASE("optimum says where a contour crosses, or how it divides the region") {
  const QuestionDirectory study("{contour: y, level: 0.5}");
  const nlohmann::json whole = study.read_json("optimum");
  CHECK(whole["crossings"].is_null());
  // The areas under the two parabolas, over that of the two rectangles.
  CHECK(covers_truth(whole["below"], 2 * (std::pow(0.5, 1.5) + std::pow(0.3, 1.5)) / 3, 0.03));
  CHECK_THAT(study.page(), has("surely above"));

  const nlohmann::json lines = study.read_json("optimum", {"--given", "d=0.1"})["crossings"];
  REQUIRE(lines.size() == 2);
  CHECK(
      (lines[0]["factors"]["rule"] == "expensive" && covers_truth(lines[0], std::sqrt(0.2), 0.03)));
  CHECK((lines[1]["rising"] == true && covers_truth(lines[1], std::sqrt(0.4), 0.03)));
}

}  // namespace
}  // namespace sonde::test
