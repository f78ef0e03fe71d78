// A host process that uses the installed library, and has its own threads and OpenBLAS thread
// count.
#include <sonde/sonde.h>

#include <array>
#include <cmath>
#include <cstdlib>
#include <future>

#include "support/catch.h"
#include "support/paths.h"

extern "C" {
int openblas_get_num_threads();
void openblas_set_num_threads(int threads);
}

namespace sonde {
namespace {

using Predictions = std::vector<double>;

constexpr int kHostThreadCount = 3;
// From about this size OpenBLAS would parallelise a factorisation.
constexpr int kDesignPointCount = 130;

// Read at the first fit. Ensures that the thread pool is tested on a single-core machine too.
[[maybe_unused]] const int kSetThreadCount = setenv("SONDE_THREADS", "3", 1);

double evaluate_noisy_sine(double x, std::int64_t seed) {
  return std::sin(5 * x) + 0.05 * std::sin(static_cast<double>(seed * seed % 1009));
}

Metamodel fit_sine() {
  std::vector<Row> runs;
  for (int run = 0; run < 2 * kDesignPointCount; ++run) {
    const double x = (run % kDesignPointCount) / (kDesignPointCount - 1.0);
    runs.push_back({{"x", x}, {"y", evaluate_noisy_sine(x, run)}});
  }
  return Metamodel::fit(runs, {"y"}, {"model.kind=sk"});
}

Predictions predict_grid(const Metamodel& model) {
  std::vector<Row> points;
  for (int i = 0; i <= kDesignPointCount; ++i)
    points.push_back({{"x", static_cast<double>(i) / kDesignPointCount}});
  Predictions predictions;
  for (const Estimate& y : model.predict_all("y", points)) {
    predictions.insert(predictions.end(), {y.mean, y.se});
  }
  return predictions;
}

TEST_CASE("the host keeps its OpenBLAS threads, and no prediction depends on any thread count") {
  openblas_set_num_threads(1);
  const Metamodel shared = fit_sine();
  const Predictions expected = predict_grid(shared);

  openblas_set_num_threads(kHostThreadCount);
  std::array futures{std::async(std::launch::async, [] { return predict_grid(fit_sine()); }),
                     std::async(std::launch::async, [&] { return predict_grid(shared); }),
                     std::async(std::launch::async, [&] { return predict_grid(shared); })};
  for (std::future<Predictions>& future : futures) CHECK(future.get() == expected);
  CHECK(openblas_get_num_threads() == kHostThreadCount);
}

TEST_CASE("the host's simulator has the host's OpenBLAS threads") {
  openblas_set_num_threads(kHostThreadCount);
  Metamodel::explore(
      "{factors: {x: {range: [0, 1]}}, outputs: [y], model: {kind: sk}, budget: {runs: 30}}",
      [](const Row& inputs, std::int64_t seed) -> Row {
        CHECK(openblas_get_num_threads() == kHostThreadCount);
        return {{"y", evaluate_noisy_sine(inputs.at("x").number(), seed)}};
      });
}

TEST_CASE("two concurrent studies give the same predictions for any job count") {
  const auto run_study_with_jobs = [](const std::string& jobs) {
    const test::TempDir directory;
    const auto file = directory.write("study.yaml", R"(
      factors: {x: {range: [0, 1]}}
      outputs: [y]
      simulator: {command: [awk, 'BEGIN {{ print "y =", {x} + {seed} % 9 / 99 }}']}
      design: {pilot: {points: 5, replications: 2}, batch: 4}
      budget: {runs: 14})");
    return predict_grid(Metamodel::run(file, {"executor.jobs=" + jobs}));
  };
  std::future<Predictions> other = std::async(std::launch::async, run_study_with_jobs, "3");
  CHECK(run_study_with_jobs("1") == other.get());
}

}  // namespace
}  // namespace sonde
