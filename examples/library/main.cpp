// Fits a metamodel to noisy runs of sin(6x), and predicts between them.
#include <sonde/sonde.h>

#include <cmath>
#include <cstdio>
#include <random>

int main() {
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, 0.1);
  std::vector<sonde::Row> runs;
  for (int i = 0; i < 110; ++i) {
    const double x = (i % 11) / 10.0;
    runs.push_back({{"x", x}, {"y", std::sin(6 * x) + noise(random)}});
  }

  const auto model = sonde::Metamodel::fit(runs, {"y"});
  const sonde::Estimate y = model.predict("y", {{"x", 0.25}});
  std::printf("y(0.25) = %.3f +- %.3f; the truth is %.3f\n", y.mean, y.se, std::sin(1.5));
}
