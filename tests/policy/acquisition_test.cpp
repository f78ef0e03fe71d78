#include <set>

#include "sonde/base/error.h"
#include "sonde/base/parallel.h"
#include "sonde/model/fit/fit.h"
#include "sonde/policy/acquisition/lookahead.h"
#include "sonde/policy/acquisition/resampling.h"
#include "sonde/policy/allocation/allocation.h"
#include "sonde/space/region.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

const std::vector<std::string> kAdaptiveCriteria{"imse", "variance", "bootstrap",
                                                 "parametric_bootstrap", "jackknife"};

Outputs make_heteroscedastic_outputs() {
  return [](const Run& run, Random& random) {
    return std::vector{10 + wave(run.point) + (0.05 + run.point[0]) * random.normal()};
  };
}

/// A design point whose runs have exactly this mean and sample variance; `count` is even.
DesignPoint make_exact_design_point(double x, double mean, double variance, int count) {
  std::vector<Replicate> runs;
  const double gap = std::sqrt(variance * (count - 1) / count);
  for (int i = 1; i <= count; ++i) runs.push_back({i, i % 2 == 0 ? mean + gap : mean - gap});
  return make_design_point({{x}}, runs);
}

ModelPtr fit_fixed_model(const std::vector<DesignPoint>& design_points) {
  const StudyConfig config =
      parse_study_config(kLine +
                         "model: {kind: sk, kernel: gaussian, noise: sample, fixed: {variance: 2, "
                         "lengthscales: {x: 0.2}}}");
  return fit_model(config.space, {design_points}, config.model);
}

std::vector<Location> make_line_locations(std::size_t count) {
  return make_locations(make_grid_points(parse_study_config(kLine).space, count), 0);
}

}  // namespace

TEST_CASE("The IMSE-optimal fractions are those of Ankenman, Nelson and Staum's rule") {
  const Eigen::VectorXd x{{0, 0.2, 0.45, 0.7, 1}};
  const auto covariance = [&](const Eigen::VectorXd& rows) -> Eigen::MatrixXd {
    return 2 * (-10 * (rows.replicate(1, 5).rowwise() - x.transpose()).array().square()).exp();
  };
  const std::vector<double> fractions = compute_imse_fractions(
      covariance(x), covariance(Eigen::VectorXd::LinSpaced(1000, 0.0005, 0.9995)),
      std::vector{1.0, 4.0, 2.0, 9.0, 0.5}, 10000);
  const std::vector expected{0.0733, 0.2565, 0.1892, 0.4171, 0.0638};
  for (std::size_t i = 0; i < 5; ++i) CHECK(fractions[i] == Approx(expected[i]).margin(6e-5));
}

TEST_CASE("A two-stage study spends its budget in those fractions") {
  const std::map<double, double> variances{{0, 1}, {0.2, 4}, {0.45, 2}, {0.7, 9}, {1, 0.5}};
  const Snapshot study =
      run_test_study(kLine +
                         "design: {allocation: two_stage, pilot: {table: "
                         "\"x\\n0\\n0.2\\n0.45\\n0.7\\n1\", replications: 100}}\n"
                         "model: {kind: sk, kernel: gaussian, noise: sample, fixed: "
                         "{variance: 2, lengthscales: {x: 0.2236068}}}\n"
                         "budget: {runs: 10000, points: 5}\n",
                     [&](const Run& run, Random&) {
                       return std::vector{(run.replication % 2 == 0 ? 1 : -1) *
                                          std::sqrt(variances.at(run.point[0]))};
                     });
  std::vector<int> expected{733, 2565, 1892, 4171, 638};
  for (const auto& [point, count] : count_runs_by_point(study)) {
    CHECK(count == Approx(expected.front()).margin(3));
    expected.erase(expected.begin());
  }
  CHECK(expected.empty());
}

TEST_CASE("Apportioning freezes points above their fraction and rounds by largest remainder") {
  CHECK(apportion_runs(std::vector{0.5, 0.3, 0.2}, std::vector{0, 0, 0}, 7) ==
        std::vector{4, 2, 1});
  CHECK(apportion_runs(std::vector{1.0, 1.0, 2.0}, std::vector{50, 2, 2}, 11) ==
        std::vector{0, 3, 8});
  CHECK(apportion_runs(std::vector{0.0, 0.0}, std::vector{1, 3}, 4) == std::vector{3, 1});
}

TEST_CASE("Looking ahead gives the variances of the model that has the runs") {
  std::vector<DesignPoint> design_points{make_exact_design_point(0.1, 1, 0.5, 4),
                                         make_exact_design_point(0.5, 2, 0.5, 4),
                                         make_exact_design_point(0.8, 0, 0.5, 4)};
  const std::vector<Location> reference = make_line_locations(21);
  const auto total_variance = [&](const ModelPtr& model) {
    double sum = 0;
    for (const Prediction& prediction : model->predict(reference)) sum += prediction.variance;
    return sum;
  };
  const ModelPtr before = fit_fixed_model(design_points);
  const std::vector<Location> candidates{{{0.3}}, {{0.5}}, {{0.95}}};
  Lookahead lookahead(*before, reference, candidates);
  const double noise = before->predict(candidates)[0].noise_variance;
  const double gain = lookahead.gain(0, 2);
  lookahead.observe(0, 2);
  design_points.insert(design_points.begin() + 1, make_exact_design_point(0.3, 7, noise, 2));
  CHECK(1 - gain == Approx(total_variance(fit_fixed_model(design_points)) / total_variance(before))
                        .epsilon(1e-5));

  lookahead.observe(1, 6);
  const double precision = 4 / 0.5 + 6 / before->predict(candidates)[1].noise_variance;
  design_points[2] = make_exact_design_point(0.5, 2, 10 / precision, 10);
  const ModelPtr after = fit_fixed_model(design_points);
  CHECK(lookahead.loss() == Approx(total_variance(after) / total_variance(before)).epsilon(1e-5));
  CHECK(lookahead.variance(2) == Approx(after->predict(candidates)[2].variance).epsilon(1e-5));
}

TEST_CASE("Resampled variances agree with their closed forms") {
  const Space space = parse_study_config(kLine).space;
  const std::vector<Location> at{{{0.25}}, {{0.5}}};
  std::vector<DesignPoint> design_points;
  for (const double x : {0.0, 0.2, 0.4, 0.7, 1.0})
    design_points.push_back(make_exact_design_point(x, x * x, 1 + x, 40));
  const auto variances = [&](const ModelPtr& model, VarianceKind kind) {
    return predict_with_variance(space, *model, at, {kind, 600});
  };
  const ModelPtr kriging = fit_fixed_model(design_points);

  SECTION("with nothing to estimate, the parametric bootstrap is the plug-in variance") {
    CHECK(variances(kriging, VarianceKind::parametric_bootstrap)[0].variance ==
          Approx(kriging->predict(at)[0].variance).epsilon(0.2));
  }
  SECTION("interpolation is linear between the variances of the means") {
    CHECK(variances(kriging, VarianceKind::interpolated)[0].variance == Approx(1.25 / 40));
  }
  const ModelPtr average = fit_model(space, {design_points}, {.kind = ModelKind::ols});
  SECTION("the bootstrap of an average of means") {
    CHECK(variances(average, VarianceKind::bootstrap)[0].variance ==
          Approx(7.3 / 40 / 25).epsilon(0.2));
  }
  SECTION("the jackknife drops each point but the ends") {
    // Without 0.04, 0.16 or 0.49 the average moves by a quarter of it; their mean is 0.23.
    const double squares = (square(0.19) + square(0.07) + square(0.26)) / 16;
    CHECK(variances(average, VarianceKind::jackknife)[1].variance == Approx(squares * 2 / 3));
  }
  SECTION("the jackknife of all points, on an average, is the variance of a mean") {
    double sum = 0;
    double squares = 0;
    for (const DesignPoint& design_point : design_points) {
      sum += design_point.summary.mean;
      squares += square(design_point.summary.mean);
    }
    CHECK(variances(average, VarianceKind::jackknife_all)[1].variance ==
          Approx((squares - sum * sum / 5) / 4 / 5));
  }
  SECTION("points that never vary cannot be bootstrapped") {
    for (DesignPoint& design_point : design_points)
      design_point = make_design_point(design_point.location, {{1, design_point.summary.mean}});
    const ModelPtr single = fit_model(space, {design_points}, {.kind = ModelKind::kriging});
    CHECK_THROWS_AS(variances(single, VarianceKind::bootstrap), InputError);
  }
}

TEST_CASE("The criteria give different designs, spend exactly, and ignore the number of threads") {
  const int threads = get_thread_count();
  std::set<std::map<Point, int>> designs;
  for (const std::string& criterion : kAdaptiveCriteria) {
    CAPTURE(criterion);
    const std::string yaml =
        fmt::format("{}budget: {{runs: 61}}\ndesign: {{resamples: 8, batch: 20, criterion: {}}}\n",
                    kLine, criterion);
    set_thread_count(1);
    const Snapshot study = run_test_study(yaml, make_heteroscedastic_outputs());
    set_thread_count(3);
    CHECK(count_runs_by_point(run_test_study(yaml, make_heteroscedastic_outputs())) ==
          count_runs_by_point(study));
    CHECK(study.runs.size() == 61);
    designs.insert(count_runs_by_point(study));
  }
  set_thread_count(threads);
  CHECK(designs.size() == kAdaptiveCriteria.size());
}

TEST_CASE("No criterion piles a batch on one spot, and each allows for pending runs") {
  for (const std::string& criterion : kAdaptiveCriteria) {
    CAPTURE(criterion);
    Snapshot study =
        run_test_study(fmt::format("{}budget: {{runs: 36}}\ndesign: {{resamples: 8, criterion: {}, "
                                   "pilot: {{points: 12, replications: 3}}}}\n",
                                   kSquare, criterion),
                       make_noisy_wave(0.1));
    PolicyOptions options = study.config.policy;
    options.budget = {};
    options.design.allocation = Allocation::equal;
    std::vector<Point> chosen;
    for (int round = 0; round < 2; ++round) {
      for (const Request& request : plan_next_batch(study.make_context(), options, 7, 9).requests) {
        for (const Point& other : chosen) {
          CHECK(std::hypot(other[0] - request.location.point[0],
                           other[1] - request.location.point[1]) > 0.05);
        }
        chosen.push_back(request.location.point);
        study.runs.insert(study.runs.end(), request.runs, {.point = request.location.point});
      }
    }
    CHECK(chosen.size() == 6);
  }
}

TEST_CASE("Every criterion works with every allocation, on fidelities and levels too") {
  const std::string base =
      "factors: {x: {range: [0, 1]}, z: {levels: [p, q]}}\noutputs: [y]\n"
      "fidelities: [{name: low, cost: 0.1}, {name: high, cost: 1}]\nbudget: {cost: 30}\n";
  const std::vector<std::string> allocations{"imse", "equal", "proportional", "precision"};
  for (std::size_t i = 0; i < kAdaptiveCriteria.size(); ++i) {
    const std::string design =
        "design: {resamples: 4, batch: 40, precision: {min_replications: 2}, criterion: " +
        kAdaptiveCriteria[i] + ", allocation: " + allocations[i % 4] + "}\n";
    CAPTURE(design);
    double cost = 0;
    for (const Run& run : run_test_study(base + design, make_heteroscedastic_outputs()).runs)
      cost += run.fidelity == 0 ? 0.1 : 1;
    CHECK(cost == Approx(30).margin(1e-9));
  }
}

TEST_CASE("Batches of one run still add points for a model that needs their variances") {
  const auto counts = count_runs_by_point(run_test_study(
      kLine + "model: {kind: sk, kernel: matern52, noise: sample}\nbudget: {runs: 30}\n"
              "design: {batch: 1, pilot: {points: 4, replications: 2}}\n",
      make_noisy_wave(0.05)));
  CHECK(counts.size() > 8);
  for (const auto& [point, count] : counts) CHECK(count >= 2);
}

TEST_CASE("Allocations give each point its due") {
  const auto counts = [](const std::string& design) {
    return count_runs_by_point(run_test_study(
        kLine + "budget: {runs: 402}\ndesign: " + design + "\n", make_heteroscedastic_outputs()));
  };
  const auto runs_per_point = [](const std::map<Point, int>& all, double from, double to) {
    double runs = 0;
    double points = 0;
    for (const auto& [point, count] : all) {
      if (point[0] < from || point[0] > to) continue;
      runs += count;
      ++points;
    }
    return runs / points;
  };
  for (const auto& [point, count] :
       counts("{allocation: equal, pilot: {points: 8, replications: 10}}")) {
    CHECK((count == 10 || count == 11));
  }
  const auto proportional = counts("{allocation: proportional}");
  CHECK(runs_per_point(proportional, 0.75, 1) > 3 * runs_per_point(proportional, 0, 0.25));
}

TEST_CASE("Kleijnen's design adds one midpoint a step, each replicated to the precision") {
  const Snapshot study = run_test_study(
      kLine +
          "model: {kind: kriging, kernel: exponential}\nbudget: {points: 8}\n"
          "design: {criterion: bootstrap, resamples: 10, candidates: midpoints, batch_points: 1, "
          "allocation: precision, precision: {relative: 0.01}, pilot: {kind: grid, points: 5}}\n",
      make_heteroscedastic_outputs());
  const std::vector<DesignPoint>& design_points = study.models[0]->dataset().points;
  REQUIRE(design_points.size() == 8);
  for (const DesignPoint& design_point : design_points) {
    const double x = design_point.location.point[0];
    const double half_width =
        1.96 * std::sqrt(design_point.summary.variance / design_point.summary.count) /
        design_point.summary.mean;
    CHECK(32 * x == std::round(32 * x));
    CHECK(half_width <= 0.01);
    if (x >= 0.5) CHECK(half_width > 0.007);
  }
  CHECK(study.stopped == "budget");
}

TEST_CASE("Outputs share a design whatever their units") {
  const auto design = [](double scale) {
    return count_runs_by_point(
        run_test_study("factors: {x: {range: [0, 1]}}\noutputs: [y, z]\nbudget: {runs: 60}\n",
                       [=](const Run& run, Random& random) {
                         const double x = run.point[0];
                         return std::vector{wave(run.point) + x * random.normal(),
                                            scale * (x + (1 - x) * random.normal())};
                       }));
  };
  CHECK(design(1) == design(0x1p30));
}

TEST_CASE("Under common random numbers all points get the same, growing replications") {
  const auto counts = count_runs_by_point(
      run_test_study(kLine + "budget: {runs: 200}\ndesign: {common_random_numbers: true}\n",
                     [](const Run& run, Random& shared) {
                       Random own(run.id);
                       return std::vector{wave(run.point) + shared.normal() + 0.1 * own.normal()};
                     }));
  CHECK(counts.size() > 12);
  for (const auto& [point, count] : counts) {
    CHECK(count >= 8);
    CHECK(std::abs(count - counts.begin()->second) <= 1);
  }
}

}  // namespace sonde::test
