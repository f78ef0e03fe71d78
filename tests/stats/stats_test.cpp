#include <cmath>
#include <vector>

#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"
#include "sonde/stats/replications.h"
#include "support/catch.h"

namespace sonde {

TEST_CASE("a summary keeps its precision under a large offset") {
  const std::vector<Replicate> runs{{1, 1e15 + 1}, {2, 1e15 + 2}, {3, 1e15 + 6}};
  const ReplicationSummary summary = summarize_replicates(runs);
  CHECK(summary.mean == 1e15 + 3);
  CHECK(summary.variance == 7);
  CHECK(summary.variance_dof == 2);
}

TEST_CASE("equal runs have no variance, and a single run an unknown one") {
  CHECK(summarize_replicates(std::vector<Replicate>(3, {1, 0.1})).variance == 0);
  CHECK(std::isnan(summarize_replicates(std::vector<Replicate>(1)).variance));
}

TEST_CASE("a ratio output follows the renewal formulas") {
  const std::vector<Replicate> cycles{{1, 0, 1}, {2, 6, 3}, {3, 3, 2}};
  const ReplicationSummary summary = summarize_replicates(cycles);
  CHECK(summary.mean == 1.5);
  CHECK(summary.variance == Approx((2.25 + 2.25 + 0) / 2 / 4));
}

TEST_CASE("reported variances are pooled") {
  const std::vector<Replicate> runs{{1, 5, 1, 2, 19}, {2, 9, 1, 4, 19}};
  CHECK(summarize_replicates(runs).variance == 3);
  CHECK(summarize_replicates(runs).variance_dof == 38);
}

TEST_CASE("normal draws have the normal distribution") {
  Random random(derive_seed(1, 2));
  constexpr int kDrawCount = 40'000;
  double mean_square = 0;
  double coverage = 0;
  for (int i = 0; i < kDrawCount; ++i) {
    const double z = random.normal();
    mean_square += z * z / kDrawCount;
    coverage += std::abs(z) < kZ95 ? 1.0 / kDrawCount : 0;
  }
  CHECK(mean_square == Approx(1).margin(0.03));
  CHECK(coverage == Approx(0.95).margin(0.005));
}

TEST_CASE("distributions agree with closed forms") {
  CHECK(normal_quantile(0.975) == Approx(kZ95));
  CHECK(normal_cdf(kZ95) == Approx(0.975));
  CHECK(student_quantile(0.75, 1) == Approx(1));
  CHECK(student_cdf(1, 1) == Approx(0.75));
  CHECK(chi_squared_cdf(3, 2) == Approx(1 - std::exp(-1.5)));
  CHECK(chi_squared_quantile(0.5, 2) == Approx(2 * std::log(2)));
}

}  // namespace sonde
