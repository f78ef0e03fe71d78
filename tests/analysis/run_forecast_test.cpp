#include "sonde/model/predict/run_forecast.h"

#include <cmath>

#include "models.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"

namespace sonde {
namespace {

struct BernoulliDistribution : Distribution {
  double cdf(double value) const override { return value < 0 ? 0 : value < 1 ? 0.93 : 1; }
  double quantile(double probability) const override { return probability > 0.93 ? 1 : 0; }
};

struct LognormalDistribution : Distribution {
  double cdf(double value) const override { return value > 0 ? normal_cdf(std::log(value)) : 0; }
  double quantile(double probability) const override {
    return std::exp(normal_quantile(probability));
  }
};

struct GeometricDistribution : Distribution {
  double cdf(double value) const override {
    return value < 0 ? 0 : 1 - std::pow(0.7, std::floor(value) + 1);
  }
  double quantile(double probability) const override {
    return std::ceil(std::log1p(-probability) / std::log(0.7)) - 1;
  }
};

class ModelOfDistribution : public test::FormulaModel {
 public:
  explicit ModelOfDistribution(DistributionPtr distribution)
      : FormulaModel([](const Point&) { return 1.0; }, 1) {
    run_distribution = std::move(distribution);
  }
};

TEST_CASE("under a normal distribution, the score of some runs is that of their mean") {
  const test::FormulaModel model([](const Point&) { return 10.0; }, 4,
                                 [](const Point&) { return 0.5; });
  const RunForecast forecast = forecast_runs(model, std::vector<Location>(1))[0];
  const ForecastError error =
      score_runs(forecast, std::vector<Replicate>{{1, 9.1}, {2, 22}, {3, 12}}, 1);
  const double variance = 0.25 + 4.0 / 3;
  CHECK(error.normal_score == Approx((43.1 / 3 - 10) / std::sqrt(variance)).epsilon(1e-4));
  CHECK(error.model_fraction == Approx(0.25 / variance));
}

TEST_CASE("runs drawn from their forecast score as standard normals, whatever the distribution") {
  const DistributionPtr distribution = GENERATE(
      as<DistributionPtr>(), std::make_shared<BernoulliDistribution>(),
      std::make_shared<LognormalDistribution>(), std::make_shared<GeometricDistribution>());
  const RunForecast forecast =
      forecast_runs(ModelOfDistribution(distribution), std::vector<Location>(1))[0];
  constexpr int kDesignPoints = 4000;
  Random random(5);
  double mean = 0;
  double squares = 0;
  for (int design_point = 0; design_point < kDesignPoints; ++design_point) {
    std::vector<Replicate> runs(5);
    for (Replicate& run : runs) run.value = distribution->draw(random);
    const double score = score_runs(forecast, runs, derive_seed(1, design_point)).normal_score;
    mean += score / kDesignPoints;
    squares += square(score) / kDesignPoints;
  }
  CHECK(mean == Approx(0).margin(0.08));
  CHECK(squares == Approx(1).margin(0.08));
}

}  // namespace
}  // namespace sonde
