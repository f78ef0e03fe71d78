#include "sonde/optimize/empirical_estimator.h"

#include "models.h"
#include "sonde/optimize/optimum.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"

namespace sonde {
namespace {

/// Predicts with certainty that a lower factor value is better, regardless of the runs.
class FixedTrendModel : public test::FormulaModel {
 public:
  FixedTrendModel(const Space& space, std::span<const Run> runs)
      : FormulaModel([](const Point& x) { return x[0]; }, 1, [](const Point&) { return 0.01; },
                     make_dataset(space, runs, 0)) {}
};

void add_run(std::vector<Run>& runs, double x, double value, std::int64_t seed_of = 0) {
  const auto earlier = static_cast<int>(std::ranges::count(runs, Point{x}, &Run::point));
  runs.push_back({.id = std::ssize(runs) + 1,
                  .point = {x},
                  .replication = earlier + 1,
                  .result = {RunStatus::ok, {{value}}},
                  .seed_source = seed_of});
}

Optimum find_optimum_for_runs(const std::vector<Run>& runs) {
  const Space space = test::make_box_space(1, 0, 1);
  const std::vector<ModelPtr> models{std::make_shared<FixedTrendModel>(space, runs)};
  return find_optimum({space, {.kind = ModelKind::sk}, runs, models}, {});
}

TEST_CASE("a prediction stands until its setting's runs contradict it, and then gives way") {
  const Prediction model{.mean = 0, .variance = 1e-4, .noise_variance = 1};
  const auto after = [&](double mean) {
    return reconcile_prediction(model, {.count = 25, .mean = mean, .variance = 1}, 2);
  };
  CHECK(after(0.39).mean == 0);
  CHECK(after(0.39).variance == model.variance);
  CHECK(after(0.8).mean == Approx(0.8 * (1 - 1.0 / 4)));
  CHECK(after(20).mean == Approx(20).epsilon(1e-3));
  CHECK(after(20).upper() == Approx(20 + kZ95 * 0.2).epsilon(1e-4));
  // One run may be a tail.
  CHECK(reconcile_prediction(model, {.count = 1, .mean = 20}, 2).mean == 0);
}

TEST_CASE("a setting that the runs show to be beaten is not the answer") {
  const auto with_candidate = [](double mean) {
    std::vector<Run> runs;
    for (int k = 0; k < 16; ++k) {
      const double noise = k % 2 == 0 ? 1 : -1;
      add_run(runs, 0, noise);
      add_run(runs, 0.75, mean + noise);
    }
    return find_optimum_for_runs(runs);
  };
  CHECK(with_candidate(0.5).point == Point{0});
  const Optimum overruled = with_candidate(-3);
  CHECK(overruled.point == Point{0.75});
  CHECK(overruled.outputs[0].covers(-3));
}

TEST_CASE("shared seeds show a difference that independent runs could not") {
  const auto finals = [](bool seeds_are_honoured) {
    std::vector<Run> runs;
    for (int k = 0; k < 30; ++k) {
      const std::int64_t lender = std::ssize(runs) + 1;
      const double noise = k % 2 == 0 ? 1 : -1;
      add_run(runs, 0, noise, lender);
      add_run(runs, 0.05, -0.2 + (seeds_are_honoured ? noise : -noise), lender);
    }
    return find_optimum_for_runs(runs).point[0];
  };
  CHECK(finals(true) == 0.05);
  CHECK(finals(false) == 0);
}

}  // namespace
}  // namespace sonde
