// How a fit's time and memory scale with the data, and the sparse model's loss of accuracy.
#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <string_view>

#include "../accuracy/problems.h"
#include "sonde/base/memory.h"
#include "sonde/base/parallel.h"
#include "sonde/blas/threads.h"
#include "sonde/model/data/problem.h"
#include "sonde/model/fit/fit.h"
#include "sonde/model/gp/marginal_likelihood.h"

namespace sonde::bench {
namespace {

// Sums the CPU time of all threads.
double measure_cpu_seconds(const std::function<void()>& workload) {
  const std::clock_t start = std::clock();
  workload();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

double measure_min_cpu_seconds(const std::function<void()>& workload) {
  double best = kInfinity;
  for (int i = 0; i < 5; ++i) best = std::min(best, measure_cpu_seconds(workload));
  return best;
}

// hartmann6 in six factors or more, the others inert; branin in two. Noise grows with the mean.
class ScalingProblem {
 public:
  explicit ScalingProblem(int factor_count) {
    space.factors.resize(factor_count);
    if (factor_count == 2) space.factors = {{.lower = -5, .upper = 10}, {.lower = 0, .upper = 15}};
    for (const TestProblem& problem : make_test_problems()) {
      if (problem.name == (factor_count == 2 ? "branin" : "hartmann6")) mean_ = problem.mean;
    }
  }

  std::vector<Location> draw_locations(int count, Random& random) const {
    std::vector<Location> locations(count);
    std::vector<double> unit(space.size());
    for (Location& location : locations) {
      for (double& u : unit) u = random.uniform();
      location.point = space.from_unit(unit);
    }
    return locations;
  }

  Dataset draw_dataset(int point_count, int replication_count) const {
    Random random(1);
    Dataset dataset;
    for (const Location& location : draw_locations(point_count, random)) {
      const double mean = mean_(location.point);
      const double sd = space.size() == 2 ? 1 + 0.1 * mean : 0.05 - 0.2 * mean;
      std::vector<Replicate> runs(replication_count);
      for (int r = 0; r < replication_count; ++r) runs[r] = {r + 1, mean + sd * random.normal()};
      dataset.points.push_back(make_design_point(location, std::move(runs)));
    }
    return dataset;
  }

  struct FitMetrics {
    double seconds = 0;
    double rmse = 0;
  };

  // Fits the default model, predicts 2,000 points, and prints the time, RMSE and coverage.
  FitMetrics fit(int point_count, int replication_count, Approximation approximation = {}) const {
    Dataset data = draw_dataset(point_count, replication_count);
    Random random(2);
    const std::vector<Location> test_locations = draw_locations(2000, random);
    std::vector<Prediction> predicted;
    bool sparse = false;
    FitMetrics metrics{measure_cpu_seconds([&] {
      const ModelPtr model = fit_model(space, std::move(data), {.approximation = approximation});
      predicted = model->predict(test_locations);
      sparse = model->summary().sparse;
    })};
    double coverage = 0;
    for (std::size_t i = 0; i < test_locations.size(); ++i) {
      const double squared_error = square(predicted[i].mean - mean_(test_locations[i].point));
      metrics.rmse += squared_error / 2000;
      coverage += predicted[i].covers(mean_(test_locations[i].point)) ? 1.0 / 2000 : 0;
    }
    metrics.rmse = std::sqrt(metrics.rmse);
    fmt::print("  {} factors, {} points x {}, {}: {:.1f} s, RMSE {:.4g}, coverage {:.3f}\n",
               space.size(), point_count, replication_count, sparse ? "sparse" : "exact",
               metrics.seconds, metrics.rmse, coverage);
    std::fflush(stdout);
    return metrics;
  }

  Space space;

 private:
  std::function<double(const Point&)> mean_;
};

void measure_likelihood() {
  const int threads = get_thread_count();
  set_thread_count(1);
  const ScalingProblem source(6);
  const gp::Problem problem(source.space, source.draw_dataset(2000, 1), {});
  const gp::Observations data{problem.inputs, problem.mean, gp::Vector::Constant(2000, 0.01),
                              gp::Vector::Zero(1)};
  const auto model = std::make_shared<gp::CovarianceModel>(gp::CovarianceOptions{},
                                                           problem.level_sets, 1, data.inputs);
  const gp::Covariance covariance(model, model->parameters.get_prior_modes());
  double sink = 0;
  const double likelihood_seconds = measure_min_cpu_seconds([&] {
    const gp::ConditionedProcess process(covariance, data);
    sink += compute_negative_log_likelihood(process, data, gp::TrendTreatment::integrated) +
            compute_likelihood_gradient(process, data, gp::TrendTreatment::integrated)
                .by_parameter.sum();
  });
  gp::Matrix matrix = covariance.compute_lower(covariance.embed(data.inputs));
  matrix.diagonal() += data.noise;
  std::vector<gp::Matrix> copies(5, matrix);
  const double factorization_seconds = measure_min_cpu_seconds([&] {
    if (gp::factorize(copies.back()))
      sink += gp::compute_inverse_from_root(gp::invert_factor(std::move(copies.back())))(0, 0);
    copies.pop_back();
  });
  set_thread_count(threads);
  fmt::print("likelihood and gradient {:.0f} ms, Cholesky and inverse {:.0f} ms: ratio {:.2f}{}\n",
             1e3 * likelihood_seconds, 1e3 * factorization_seconds,
             likelihood_seconds / factorization_seconds,
             std::isfinite(sink) ? "" : " (not finite)");
}

void measure_replications() {
  const double baseline_seconds = ScalingProblem(6).fit(300, 5).seconds;
  fmt::print("ten times the replications: {:.2f} times the time\n",
             ScalingProblem(6).fit(300, 50).seconds / baseline_seconds);
}

void measure_growth() {
  const double baseline_seconds = ScalingProblem(6).fit(3000, 1).seconds;
  fmt::print("ten times the points: {:.1f} times the time\n",
             ScalingProblem(6).fit(30'000, 1).seconds / baseline_seconds);
}

void measure_sparse() {
  for (const int factor_count : {2, 6}) {
    const double exact = ScalingProblem(factor_count).fit(3500, 1, Approximation::exact).rmse;
    fmt::print("sparse RMSE over exact: {:.3f}\n",
               ScalingProblem(factor_count).fit(3500, 1).rmse / exact);
  }
}

void measure_memory() {
  ScalingProblem(8).fit(100'000, 1);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  fmt::print("peak memory: {:.2f} GB\n", static_cast<double>(usage.ru_maxrss) * 1024e-9);
}

}  // namespace
}  // namespace sonde::bench

int main(int argc, char** argv) try {
  namespace bench = sonde::bench;
  sonde::configure_allocator();
  sonde::pin_blas_to_one_thread();
  constexpr std::pair<std::string_view, void (*)()> kBenchmarks[] = {
      {"likelihood", bench::measure_likelihood},
      {"replications", bench::measure_replications},
      {"growth", bench::measure_growth},
      {"sparse", bench::measure_sparse},
      {"memory", bench::measure_memory}};
  int measured_count = 0;
  for (const auto& [name, measure] : kBenchmarks) {
    if (argc > 1 && std::find(argv + 1, argv + argc, name) == argv + argc) continue;
    measure();
    ++measured_count;
  }
  if (measured_count == 0)
    fmt::print(stderr,
               "usage: bench_scaling [likelihood] [replications] [growth] [sparse] [memory]\n");
  return measured_count > 0 ? 0 : 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
