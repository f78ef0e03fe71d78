// `propagate`, and `sensitivity` with distributions, on a table of runs of a known function.
#include <cmath>
#include <numbers>

#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"
#include "study_directory.h"

namespace sonde::test {
namespace {

/// margin = width - 2 load - wind, without noise.
class MarginStudy : public StudyDirectory {
 public:
  MarginStudy() {
    write("study.yaml", R"(
factors:
  width: {range: [8, 14], start: 12}
  load: {distribution: normal, mean: 2, sd: 1}
  wind: {distribution: normal, mean: 1, sd: 1}
outputs:
  margin: {}
  fails: {probability: margin < 0}
  worst: {quantile: 0.05, of: margin}
  overload: {probability: load > 7}
model: {noise: none}
)");
    Random random(1);
    std::string table = "width,load,wind,margin\n";
    for (int row = 0; row < 40; ++row) {
      const double width = 8 + 6 * random.uniform();
      const double load = 2 + 2 * random.normal();
      const double wind = 1 + 2 * random.normal();
      table += fmt::format("{},{},{},{}\n", width, load, wind, width - 2 * load - wind);
    }
    write("runs.csv", table);
    sonde("tell", {"runs.csv"});
  }

  nlohmann::json read_outputs(const std::string& command,
                              std::vector<std::string> arguments) const {
    arguments.emplace_back("--json");
    return nlohmann::json::parse(sonde(command, arguments))["outputs"];
  }
};

TEST_CASE("propagate gives the exact statistics of a linear margin") {
  const MarginStudy study;
  const nlohmann::json outputs = study.read_outputs("propagate", {});
  const double sd = std::sqrt(5);
  const nlohmann::json& margin = outputs["margin"];
  CHECK(margin["mean"].get<double>() == Approx(7).epsilon(0.002));
  CHECK(margin["sd"].get<double>() == Approx(sd).epsilon(0.002));
  CHECK(margin["quantiles"]["0.05"].get<double>() ==
        Approx(7 + sd * normal_quantile(0.05)).epsilon(0.005));
  CHECK(margin["quantiles"]["0.05"] == outputs["worst"]["mean"]);
  CHECK(margin["variance_fractions"] == nlohmann::json{{"inputs", 1}, {"noise", 0}});
  const nlohmann::json& fails = outputs["fails"];
  CHECK(fails["mean"].get<double>() == Approx(normal_cdf(-7 / sd)).epsilon(0.03));
  CHECK(fails["reliability_index"].get<double>() == Approx(7 / sd).epsilon(0.005));
  CHECK(fails["design_point"]["load"].get<double>() == Approx(2 + 2.8).epsilon(0.005));
  CHECK(fails["importance"]["wind"].get<double>() == Approx(0.2).epsilon(0.01));
  CHECK(outputs["overload"]["mean"].get<double>() / normal_cdf(-5) == Approx(1).epsilon(0.02));

  const nlohmann::json given =
      study.read_outputs("propagate", {"--given", "width=10", "--given", "wind=0"});
  CHECK(given["fails"]["mean"].get<double>() == Approx(normal_cdf(-3)).epsilon(0.03));
  check_refused(study.attempt("propagate", {"--set", "factors.width={range: [8, 14]}"}),
                "--given width=VALUE");
}

TEST_CASE("propagate asks for more data where few samples limit the answer") {
  const MarginStudy study;
  study.write("winds.csv", "wind\n0.1\n0.4\n0.7\n0.9\n1.2\n1.3\n1.8\n2.4\n");
  const std::vector<std::string> samples{"--set", "factors.wind={samples: winds.csv}"};
  CHECK_THAT(study.sonde("propagate", samples), has("For margin, more data would narrow"));
  const nlohmann::json margin = study.read_outputs("propagate", samples)["margin"];
  CHECK(margin["narrowed_most_by"] == "data");
  // Student's interval for the mean of the eight values.
  CHECK(margin["upper"].get<double>() - margin["lower"].get<double>() ==
        Approx(2 * 0.625).epsilon(0.15));
}

TEST_CASE("sensitivity follows the distributions, and gives Shapley effects under correlations") {
  const MarginStudy study;
  CHECK_THAT(study.sonde("sensitivity", {"--outputs", "margin"}),
             has("load (normal with mean 2 and sd 1)"));
  // The variances are 3 from width, 4 from load and 1 from wind.
  const nlohmann::json independent =
      study.read_outputs("sensitivity", {"--outputs", "margin"})["margin"];
  CHECK(independent["first"]["load"].get<double>() == Approx(0.5).margin(0.01));
  CHECK(independent["total"]["wind"].get<double>() == Approx(0.125).margin(0.01));
  CHECK_FALSE(independent.contains("shapley"));

  const nlohmann::json correlated = study.read_outputs(
      "sensitivity", {"--outputs", "margin", "--set",
                      "correlations=[{factors: [load, wind], rank: 0.6}]"})["margin"];
  const double rho = 2 * std::sin(0.1 * std::numbers::pi);
  const double variance = 8 + 4 * rho;
  const double first = std::pow(1 + 2 * rho, 2) / variance;
  const double total = (1 - rho * rho) / variance;
  CHECK(correlated["first"]["wind"].get<double>() == Approx(first).margin(0.01));
  CHECK(correlated["total"]["wind"].get<double>() == Approx(total).margin(0.01));
  CHECK(correlated["shapley"]["wind"].get<double>() == Approx((first + total) / 2).margin(0.02));
  CHECK(correlated["shapley"]["width"].get<double>() == Approx(3 / variance).margin(0.02));
}

}  // namespace
}  // namespace sonde::test
