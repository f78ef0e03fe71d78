#include "sonde/model/fit/variance_inflation.h"

#include "fixtures.h"

namespace sonde::gp {
namespace {

/// Predicts the mean x with variance 1. Its LOO scores are `score` above x = 0.8 at the highest
/// fidelity, and otherwise 1.
class ScriptedLooModel : public FittedModel {
 public:
  ScriptedLooModel(const Dataset& dataset, double score, double noise_variance)
      : FittedModel({std::make_shared<Dataset>(dataset)}),
        score_(score),
        noise_variance_(noise_variance) {}

 private:
  std::vector<LooPrediction> predict_loo() const override {
    std::vector<LooPrediction> loo;
    for (const DesignPoint& point : dataset().points) {
      const double x = point.location.point[0];
      const bool is_top = point.location.fidelity == dataset().points.back().location.fidelity;
      loo.push_back(make_loo(point, {{x, 1, noise_variance_}}, is_top && x > 0.8 ? score_ : 1));
    }
    return loo;
  }

  double score_;
  double noise_variance_;
};

double compute_inflation(const Dataset& dataset, const Location& location, double score,
                         double noise_variance = 0) {
  Space space = make_unit_cube(1);
  space.fidelity_count = 2;
  return make_variance_inflation(
      space, std::make_shared<ScriptedLooModel>(dataset, score, noise_variance))(location,
                                                                                 location.point[0]);
}

Dataset make_zero_dataset(const std::vector<Location>& design) {
  return simulate(design, 1, [](const Location&) { return 0.0; });
}

}  // namespace

TEST_CASE("intervals are inflated where errors were too large for noise to explain") {
  Dataset dataset = make_zero_dataset(make_line_design(100));
  CHECK(compute_inflation(dataset, {{0.904}}, 1) == 1);
  CHECK(compute_inflation(dataset, {{0.904}}, 5) == Approx(4.5).margin(1.5));
  CHECK(compute_inflation(dataset, {{0.207}}, 5) < 1.3);
  CHECK(compute_inflation(dataset, {{0.904}}, 5, 1e6) < 1.01);
  for (DesignPoint& point : dataset.points) {
    point.forecast_errors = {{.normal_score = 5, .model_fraction = 1}};
  }
  CHECK(compute_inflation(dataset, {{0.207}}, 1) > 1.5);
}

TEST_CASE("low-fidelity runs do not cancel the inflation of the highest fidelity") {
  const Location query{{0.904}, 1};
  const std::vector<Location> top = make_line_design(100, 1);
  const double expected = compute_inflation(make_zero_dataset(top), query, 5);
  REQUIRE(expected > 3);
  for (std::vector<Location> design :
       {std::vector{Location{query.point, 0}}, make_line_design(1000)}) {
    design.insert(design.end(), top.begin(), top.end());
    CHECK(compute_inflation(make_zero_dataset(design), query, 5) == expected);
  }
}

}  // namespace sonde::gp
