// The default model on runs whose noise is not normal, with a mean that is known in closed form.
#include <algorithm>

#include "fixtures.h"

namespace sonde::gp {
namespace {

using Draw = std::function<double(double x, Random&)>;
using Curve1d = std::function<double(double x)>;

double evaluate_probability(double x) { return 1 / (1 + std::exp(4 - 7 * x)); }
double draw_exponential(Random& random) { return -std::log(random.uniform()); }

double draw_poisson(double mean, Random& random) {
  double count = 0;
  for (double time = draw_exponential(random); time < mean; time += draw_exponential(random))
    ++count;
  return count;
}

struct NoiseCase {
  /// In the description of its model.
  const char* description;
  Curve1d mean;
  Draw run;
};

std::vector<NoiseCase> make_noise_processes() {
  return {
      {"0 or 1", evaluate_probability,
       [](double x, Random& random) {
         return random.uniform() < evaluate_probability(x) ? 1.0 : 0.0;
       }},
      {"gamma", [](double x) { return std::exp(6 * x); },
       [](double x, Random& random) { return std::exp(6 * x) * draw_exponential(random); }},
      {"logarithm of the runs", [](double x) { return std::exp(3 * x + 0.5); },
       [](double x, Random& random) { return std::exp(3 * x + random.normal()); }},
      {"count", [](double x) { return std::exp(5 * x - 2); },
       [](double x, Random& random) { return draw_poisson(std::exp(5 * x - 2), random); }},
      {"mass at zero", [](double x) { return std::exp(4 * x - 2); },
       [](double x, Random& random) {
         double sum = 0;
         for (int events = static_cast<int>(draw_poisson(std::exp(4 * x - 2), random)); events > 0;
              --events) {
           sum += draw_exponential(random);
         }
         return sum;
       }},
      {"two regimes", [](double x) { return 1 + evaluate_probability(x) * (4 + 4 * x); },
       [](double x, Random& random) {
         return 1 + (random.uniform() < evaluate_probability(x) ? 4 + 4 * x : 0) +
                0.1 * random.normal();
       }},
  };
}

Dataset simulate_on_line(const Draw& run, int seed) {
  Random random(seed);
  return simulate(make_line_design(40), 4,
                  [&](const Location& location) { return run(location.point[0], random); });
}

bool mentions(const ModelSummary& summary, std::string_view description) {
  const auto has_description = [&](const std::string& text) {
    return text.find(description) != std::string::npos;
  };
  return has_description(summary.description) ||
         std::ranges::any_of(summary.structures, has_description, &StructureWeight::description);
}

}  // namespace

TEST_CASE("each kind of noise is recognised, and its intervals hold at every scale") {
  constexpr int kSets = 6;
  for (const NoiseCase& noise_case : make_noise_processes()) {
    INFO(noise_case.description);
    const Response truth = [&](const Location& location) {
      return noise_case.mean(location.point[0]);
    };
    int recognized = 0;
    double coverage = 0;
    for (int seed = 1; seed <= kSets; ++seed) {
      const ModelPtr model =
          fit_model(make_unit_cube(1), simulate_on_line(noise_case.run, seed), {});
      recognized += mentions(model->summary(), noise_case.description) ? 1 : 0;
      coverage += measure_accuracy(*model, make_line_design(50), truth).coverage / kSets;
    }
    CHECK(recognized >= kSets - 1);
    CHECK(coverage > 0.9);
  }
}

TEST_CASE(
    "under each kind of noise the model is consistent with itself, and with its stored state") {
  const std::vector<Location> location = make_line_design(7);
  for (const NoiseCase& noise_case : make_noise_processes()) {
    INFO(noise_case.description);
    const Dataset dataset = simulate_on_line(noise_case.run, 1);
    const ModelPtr model = fit_model(make_unit_cube(1), dataset, {});
    const std::vector<Prediction> actual = model->predict(location);
    const std::vector<Prediction> restored =
        restore_model(make_unit_cube(1), dataset, {}, serialize_parameters(*model))
            ->predict(location);
    const std::vector<double> means = model->predict_mean(location);
    const Matrix covariance =
        model->compute_posterior(location)->compute_covariance({0, 7}, {0, 7});
    for (std::size_t i = 0; i < location.size(); ++i) {
      CHECK(restored[i].mean == actual[i].mean);
      CHECK(restored[i].upper() == actual[i].upper());
      CHECK(means[i] == Approx(actual[i].mean).epsilon(1e-6));
      CHECK(covariance(i, i) == Approx(actual[i].variance).epsilon(1e-6));
      CHECK(actual[i].covers(actual[i].mean));
    }
    // Resampling refits to runs of any value.
    const Draw normal = [](double x, Random& random) { return x + 0.1 * random.normal() - 5; };
    CHECK(refit_model(*model, simulate_on_line(normal, 1))->predict_mean(location)[3] ==
          Approx(-4.5).margin(0.1));
  }
}

TEST_CASE("predictive distributions of new runs are calibrated") {
  for (const NoiseCase& noise_case : make_noise_processes()) {
    INFO(noise_case.description);
    const std::vector<Location> location = make_line_design(1000);
    const std::vector<PredictiveDistribution> predictives =
        fit_model(make_unit_cube(1), simulate_on_line(noise_case.run, 2), {})
            ->predict_distributions(location);
    Random random(9);
    // Randomized probability integral transform.
    int low = 0;
    int high = 0;
    for (std::size_t i = 0; i < location.size(); ++i) {
      const double value = noise_case.run(location[i].point[0], random);
      const double rank = std::lerp(predictives[i].distribution->cdf(value - 1e-9),
                                    predictives[i].distribution->cdf(value), random.uniform());
      low += rank < 0.1 ? 1 : 0;
      high += rank > 0.9 ? 1 : 0;
    }
    // 160 runs estimate a decile to about 0.025, and 1,000 measure it to 0.01.
    CHECK(low == Approx(100).margin(70));
    CHECK(high == Approx(100).margin(70));
  }
}

TEST_CASE("a probability stays in [0, 1], also with shared seeds, and is positive without events") {
  Dataset dataset = simulate_on_line(make_noise_processes()[0].run, 1);
  dataset.common_random_numbers = GENERATE(false, true);
  for (const Prediction& location :
       fit_model(make_unit_cube(1), dataset, {})->predict(make_line_design(30))) {
    CHECK(location.lower() >= 0);
    CHECK(location.upper() <= 1);
  }
  Dataset none = simulate_on_line([](double, Random&) { return 0.0; }, 1);
  none.domain.type = OutputType::binary;
  // The rule of three bounds the probability, over all 160 runs, by 0.019.
  CHECK(fit_model(make_unit_cube(1), none, {})->predict(make_line_design(3))[1].upper() ==
        Approx(0.05).margin(0.04));
}

TEST_CASE("a spike that replications confirm is not dismissed as noise") {
  const Response spike = [](const Location& location) {
    return 5 * std::exp(-square((location.point[0] - 0.5) / 0.015));
  };
  Random random(GENERATE(1, 2, 3));
  const ModelPtr model = fit_model(
      make_unit_cube(1), simulate(make_line_design(25), 3, add_noise(spike, 0.01, random)), {});
  CHECK(model->predict_mean(make_line_design(3))[1] == Approx(5).margin(0.3));
}

TEST_CASE("a discontinuity is not smoothed") {
  const Response step = [](const Location& location) {
    return std::sin(4 * location.point[0]) + (location.point[0] > 0.37 ? 3 : 0);
  };
  Random random(1);
  const ModelPtr model = fit_model(
      make_unit_cube(1),
      simulate(make_line_design(21), 2, add_noise(step, GENERATE(0.0, 0.05), random)), {});
  CHECK(measure_accuracy(*model, {{{0.32}}, {{0.34}}, {{0.41}}, {{0.43}}}, step).rmse < 0.1);
  // The data do not locate it between its two neighbours.
  const Prediction between = model->predict(std::vector<Location>{{{0.375}}})[0];
  CHECK(between.upper() - between.lower() > 2.9);
}

TEST_CASE("one exact many-digit repeat marks a small dataset as deterministic") {
  const Response quartic = [](const Location& location) {
    const double x = 10 * location.point[0];
    return (((-0.0579 * x + 1.11) * x - 6.845) * x + 14.1071) * x + 2;
  };
  Dataset dataset = simulate(make_line_design(11), 1, quartic);
  dataset.points[3] = simulate({make_line_design(11)[3]}, 2, quartic).points[0];
  const ModelPtr model = fit_model(make_unit_cube(1), dataset, {});
  CHECK(model->summary().deterministic);
  CHECK(measure_accuracy(*model, make_line_design(77), quartic).rmse < 0.03);
}

}  // namespace sonde::gp
