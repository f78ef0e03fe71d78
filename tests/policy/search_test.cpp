// Whole studies with one objective, against optima that are known.
#include <set>

#include "sonde/optimize/optimum.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

std::string make_minimization_yaml(int factors, const std::string& range, int runs) {
  std::string yaml = "factors:\n";
  for (int j = 1; j <= factors; ++j) yaml += fmt::format("  x{}: {{range: {}}}\n", j, range);
  return yaml + fmt::format("outputs: [y]\ngoal: {{minimize: y}}\nbudget: {{runs: {}}}\n", runs);
}

Optimum find_minimum(const Snapshot& study) { return find_optimum(study.make_context(), {}); }

std::size_t count_distinct_seeds(const Snapshot& study) {
  std::set<std::int64_t> seeds;
  for (const Run& run : study.runs) seeds.insert(run.seed);
  return seeds.size();
}

TEST_CASE("A basin is found in a corner of many factors, beside losses that rise as 1/x") {
  const auto cost = [](const Point& x) {
    double sum = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      // Some minima lie at the upper end, so that no one direction is right for all.
      const double from_end = j % 3 == 0 ? 20.05 - x[j] : x[j];
      sum += from_end + 2.25 / from_end - 3;
    }
    return sum;
  };
  const Outputs noisy = [&](const Run& run, Random& random) {
    return std::vector{cost(run.point) + random.normal()};
  };
  std::vector<double> costs;
  for (const int seed : {1, 2, 3})
    costs.push_back(
        cost(find_minimum(run_test_study(make_minimization_yaml(8, "[0.05, 20]", 500), noisy, seed))
                 .point));
  std::ranges::sort(costs);
  // The minimum is 0, and a random setting costs 61 on average.
  CHECK(costs[1] < 2);
  CHECK(costs[2] < 6);
}

TEST_CASE("With no noise, the answer is no worse than any run, and finds a kink") {
  const auto cost = [](const Point& x) {
    double sum = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double excess = x[j] - 0.15 * static_cast<double>(j + 1);
      sum += std::max(excess, -5 * excess);
    }
    return sum;
  };
  const Snapshot study =
      run_test_study(make_minimization_yaml(5, "[0, 1]", 300),
                     [&](const Run& run, Random&) { return std::vector{cost(run.point)}; });
  const double result = cost(find_minimum(study).point);
  for (const Run& run : study.runs) REQUIRE(result <= cost(run.point));
  CHECK(result < 0.05);
}

TEST_CASE("The finalists share seeds, and the model sees each seed once") {
  const std::string yaml = make_minimization_yaml(2, "[0, 1]", 160);
  const Snapshot study = run_test_study(yaml, make_noisy_wave(0.5));
  std::map<std::int64_t, std::set<Point>> points_by_seed;
  for (const Run& run : study.runs) {
    REQUIRE(points_by_seed[run.seed].insert(run.point).second);
    CHECK((run.seed_source != 0) == (run.batch == study.runs.back().batch));
    if (run.seed_source != 0) CHECK(run.seed == study.runs.at(run.seed_source - 1).seed);
  }
  CHECK(points_by_seed.size() < study.runs.size());
  std::size_t fitted = 0;
  for (const DesignPoint& design_point : study.models[0]->dataset().points)
    fitted += design_point.replicates.size();
  CHECK(fitted == points_by_seed.size());

  CHECK(count_distinct_seeds(run_test_study(yaml + "design: {common_random_numbers: false}\n",
                                            make_noisy_wave(0.5))) == 160);
}

TEST_CASE("The interval at the answer allows for its having been picked") {
  // All settings are alike, so the answer is wherever the noise was lowest.
  constexpr int kSeeds = 40;
  int covered_count = 0;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    const Snapshot study = run_test_study(
        make_minimization_yaml(3, "[0, 1]", 60),
        [](const Run&, Random& random) { return std::vector{random.normal()}; }, seed);
    covered_count += find_minimum(study).outputs[0].covers(0) ? 1 : 0;
  }
  // A true coverage of 95% gives fewer with a probability of 1.4%.
  CHECK(covered_count >= 35);
}

}  // namespace
}  // namespace sonde::test
