// Seeded property tests: the default model's answers do not depend on how a table is written.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/stats/random.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

/// Three numeric factors in [1, 2], and the index of a level.
using Setting = std::array<double, 4>;
constexpr std::size_t kLevelFactor = 3;

struct Observation {
  Setting setting{};
  double value = 0;
};

/// One way to write the same runs as a table.
struct TableFormat {
  std::array<std::string, 4> factor_names{"a", "b", "c", "rule"};
  std::array<std::size_t, 4> column_order{0, 1, 2, 3};
  std::array<std::string, 3> level_names{"p", "q", "r"};
  /// The first factor is written times this. Its zero matters, since its logarithm is a candidate.
  double factor_scale = 1;
  double output_scale = 1;

  std::string format(const std::vector<Observation>& rows) const {
    std::string text;
    for (const std::size_t j : column_order) text += factor_names[j] + ",";
    text += "y\n";
    for (const auto& [setting, value] : rows) {
      for (const std::size_t j : column_order) {
        text += j == kLevelFactor ? level_names.at(static_cast<std::size_t>(setting[j]))
                : j == 0          ? format_number(factor_scale * setting[j])
                                  : format_number(setting[j]);
        text += ",";
      }
      text += format_number(output_scale * value) + "\n";
    }
    return text;
  }
};

std::vector<Observation> simulate(int point_count, int replications, bool is_multiplicative,
                                  Random& random) {
  std::vector<Observation> rows;
  for (int i = 0; i < point_count; ++i) {
    const Setting x{1 + random.uniform(), 1 + random.uniform(), 1 + random.uniform(), i % 3 * 1.0};
    const double mean =
        1 + std::sin(4 * x[0]) + square(x[1]) * (x[3] == 1 ? 1.3 : 1) + 0.3 * x[2] + 0.4 * x[3];
    for (int replication = 0; replication < replications; ++replication) {
      const double noise = random.normal();
      rows.push_back({x, is_multiplicative ? mean * std::exp(0.1 * noise) : mean + 0.2 * noise});
    }
  }
  return rows;
}

/// Each estimate with its standard error, in the original units.
struct Answers {
  std::vector<double> estimates;
  std::vector<double> standard_errors;
};

struct AllAnswers {
  Answers means, optimum, total_indices;
};

AllAnswers compute_answers(const std::vector<Observation>& rows,
                           const std::vector<Observation>& query, const TableFormat& format) {
  const TempDir directory;
  directory.write("runs.csv", format.format(rows));
  directory.write("query.csv", format.format(query));
  get_sonde_output(directory, {"fit", "runs.csv", "--outputs", "y", "--db", "s.db"});
  const auto read_json = [&](const std::vector<std::string>& arguments) {
    return nlohmann::json::parse(get_sonde_output(directory, arguments))["outputs"]["y"];
  };

  const Csv predictions(get_sonde_output(directory, {"predict", "s.db", "--at", "query.csv"}));
  const nlohmann::json optimum = read_json({"optimum", "s.db", "--minimize", "y", "--json"});
  AllAnswers answers{.means = {predictions.numbers("y_mean"), predictions.numbers("y_se")},
                     .optimum = {{optimum["mean"].get<double>()}, {optimum["se"].get<double>()}}};
  for (Answers* part : {&answers.means, &answers.optimum}) {
    for (double& value : part->estimates) value /= format.output_scale;
    for (double& value : part->standard_errors) value /= format.output_scale;
  }
  const nlohmann::json sensitivity = read_json({"sensitivity", "s.db", "--json"});
  for (const std::string& name : format.factor_names) {
    answers.total_indices.estimates.push_back(sensitivity["total"][name]);
    answers.total_indices.standard_errors.push_back(sensitivity["total_se"][name]);
  }
  return answers;
}

void check_agreement(const Answers& actual, const Answers& expected, double tolerance) {
  REQUIRE(actual.estimates.size() == expected.estimates.size());
  for (std::size_t i = 0; i < expected.estimates.size(); ++i) {
    const double margin = tolerance * expected.standard_errors[i];
    CHECK(actual.estimates[i] == Approx(expected.estimates[i]).margin(margin));
    CHECK(actual.standard_errors[i] == Approx(expected.standard_errors[i]).margin(margin));
  }
}

TEST_CASE("answers do not depend on names, order, units or a copied run") {
  const int seed = GENERATE(1, 2);
  CAPTURE(seed);
  Random random(seed);
  const std::vector<Observation> rows = simulate(42, 1 + seed % 2, seed > 1, random);
  const std::vector<Observation> query = simulate(20, 1, false, random);
  const AllAnswers expected = compute_answers(rows, query, {});
  const auto check_variant = [&](const char* variant, const std::vector<Observation>& table,
                                 const TableFormat& format) {
    CAPTURE(variant);
    const AllAnswers actual = compute_answers(table, query, format);
    check_agreement(actual.means, expected.means, 0.02);
    // These two are Monte Carlo estimates, whose random numbers follow the order of the factors.
    check_agreement(actual.optimum, expected.optimum, 0.5);
    check_agreement(actual.total_indices, expected.total_indices, 0.5);
  };

  std::vector<Observation> shuffled = rows;
  random.shuffle(shuffled);
  check_variant("order of rows, names and order of levels", shuffled,
                {.level_names = {"z", "a", "m"}});
  check_variant("names and order of factors", rows,
                {.factor_names = {"z", "load", "a", "b"}, .column_order = {3, 2, 0, 1}});
  check_variant("units", rows, {.factor_scale = 3600, .output_scale = 1e-3});
  std::vector<Observation> with_copy = rows;
  with_copy.push_back(rows[random.uniform_index(rows.size())]);
  check_variant("a copied run", with_copy, {});
}

}  // namespace
}  // namespace sonde::test
