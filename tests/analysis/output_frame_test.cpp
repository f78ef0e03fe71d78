// What every kind of model does with a range and with a unit.
#include <cmath>

#include "models.h"
#include "support/catch.h"

namespace sonde {
namespace {

const Space kLine = test::make_box_space(1, 0, 1);

std::vector<Location> make_line_locations() {
  std::vector<Location> locations;
  for (int i = 0; i <= 20; ++i) locations.push_back({{i / 20.0}});
  return locations;
}

TEST_CASE("every kind of model keeps inside the range") {
  const ModelKind kind = GENERATE(ModelKind::automatic, ModelKind::sk, ModelKind::nugget,
                                  ModelKind::detrended, ModelKind::ols);
  Random random(3);
  Dataset sample{.domain = {OutputType::binary}};
  for (const Location& location : make_line_locations()) {
    std::vector<Replicate> runs;
    for (int number = 1; number <= 4; ++number) {
      runs.push_back({number, random.uniform() < 3 * location.point[0] - 1 ? 1.0 : 0.0});
    }
    sample.points.push_back(make_design_point(location, runs));
  }
  const ModelPtr fitted = fit_model(kLine, sample, {.kind = kind, .trend = TrendKind::linear});
  for (const ModelPtr& model : {fitted, refit_model(*fitted, sample)}) {
    for (const Prediction& at : model->predict(make_line_locations())) {
      CHECK(std::ranges::is_sorted(std::array{0.0, at.lower(), at.mean, at.upper(), 1.0}));
    }
    for (const auto& predictive : model->predict_distributions(make_line_locations())) {
      const DistributionPtr& distribution = predictive.distribution;
      CHECK(distribution->quantile(0.001) >= 0);
      CHECK(distribution->quantile(0.999) <= 1);
      CHECK(distribution->cdf(-1e-9) == 0);
      CHECK(distribution->cdf(1) == 1);
    }
  }
}

TEST_CASE("a fit in a unit is the ordinary fit times that unit, and is restored exactly") {
  const double unit = GENERATE(0x1p700, 0x1p-700);
  const auto curve = [](const Point& x) { return 1.3 + 0.3 * std::sin(6 * x[0]); };
  Dataset ordinary = test::make_noisy_dataset(kLine, curve, 0.03, 12, 3, 1);
  // Both are then summed in the same order.
  for (DesignPoint& design_point : ordinary.points)
    design_point.summary = summarize_replicates(design_point.replicates);
  Dataset extreme = ordinary;
  for (DesignPoint& design_point : extreme.points) {
    for (Replicate& run : design_point.replicates) run.value *= unit;
    design_point.summary = summarize_replicates(design_point.replicates, unit);
  }
  const ModelPtr plain = fit_model(kLine, ordinary, {});
  const ModelPtr fitted = fit_model(kLine, extreme, {});
  const ModelPtr restored = restore_model(kLine, extreme, {}, serialize_parameters(*fitted));
  REQUIRE(restored);
  CHECK_FALSE(restore_model(kLine, extreme, {}, serialize_parameters(*plain)));
  const Location at{{0.37}};
  const Prediction expected = plain->predict({&at, 1})[0];
  for (const ModelPtr& model : {fitted, restored}) {
    const Prediction result = model->predict({&at, 1})[0];
    CHECK(result.lower() / unit == expected.lower());
    CHECK(result.se() / unit == expected.se());
    CHECK(result.noise_sd() / unit == expected.noise_sd());
    CHECK(model->compute_loo()[2].normal_score == plain->compute_loo()[2].normal_score);
  }
}

}  // namespace
}  // namespace sonde
