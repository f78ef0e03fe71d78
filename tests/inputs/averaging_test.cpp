// Averages and robust answers, on simulators for which they have closed forms.
#include <cmath>

#include "sonde/model/averaging/averaged_model.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/policy/answer.h"
#include "sonde/stats/distributions.h"
#include "sonde/study/in_memory.h"
#include "support/catch.h"

namespace sonde {
namespace {

using Response = std::function<std::vector<double>(const Point&, Random&)>;

Snapshot run_random_study(const std::string& text, const Response& respond) {
  return run_in_memory(parse_study_config(text), [&](const Run& run) {
    Random random(run.seed);
    RunResult result{.status = RunStatus::ok};
    for (const double value : respond(run.point, random)) result.outputs.push_back({value});
    return result;
  });
}

Json compute_answer_json(const Snapshot& study) {
  return render_json(
      study.config.policy.goal
          ->compute_answer(study.make_context(), study.config.get_modelled_output_names(), {})
          ->document);
}

double get_number(Json& json) { return *json.as<double>(); }

TEST_CASE("each statistic is over the uncertain factors and the noise together") {
  const Snapshot study =
      run_random_study(R"(
factors: {x: {range: [0, 1]}, z: {distribution: normal, mean: 1, sd: 1}}
outputs:
  y: {}
  spread: {sd: y}
  high: {quantile: 0.95, of: y}
  upper: {tail_mean: 0.9, of: y}
  lower: {tail_mean: 0.1, of: y + x}
  exceeds: {probability: y > 10}
  smooth_spread: {sd: y, include_noise: false}
  smooth_high: {quantile: 0.95, of: y, include_noise: false}
  smooth_exceeds: {probability: y > 10, include_noise: false}
  exact_exceeds: {probability: z > 8 * x}
  exact_spread: {sd: 2 * z}
design: {criterion: none, pilot: {points: 100, replications: 6}}
)",
                       [](const Point& x, Random& random) {
                         return std::vector{2 * x[0] + 3 * x[1] + 2 * random.normal()};
                       });
  const double sd = std::sqrt(13.0);
  const double z95 = normal_quantile(0.95);
  const double shortfall = normal_pdf(normal_quantile(0.9)) / 0.1;
  const std::vector<double> expected{4,
                                     sd,
                                     4 + z95 * sd,
                                     4 + shortfall * sd,
                                     4.5 - shortfall * sd,
                                     normal_cdf(-6 / sd),
                                     3,
                                     4 + 3 * z95,
                                     normal_cdf(-2),
                                     normal_cdf(-3),
                                     2};
  const std::vector<Location> settings{{{0.5, kNaN}}, {{0.5, 1}}};
  for (std::size_t k = 0; k < expected.size(); ++k) {
    CAPTURE(study.config.get_modelled_output_names()[k]);
    const Prediction average = predict_settings(study.config.space, study.models[k], settings)[0];
    const bool is_probability =
        study.models[k]->statistic().averaged_kind == Statistic::Kind::probability;
    CHECK(std::abs(average.mean - expected[k]) < 3 * average.se() + 0.003 * std::abs(expected[k]));
    CHECK(average.se() < (is_probability ? 0.2 * expected[k] : 0.3));
  }
  // With a value, only the noise remains.
  CHECK(predict_settings(study.config.space, study.models[1], settings)[1].mean ==
        Approx(2).epsilon(0.1));
  const Prediction tail = predict_settings(study.config.space, study.models[3], settings)[1];
  CHECK(std::abs(tail.mean - (4 + 2 * shortfall)) < 3 * tail.se());
  CHECK(tail.se() < 0.5);
}

TEST_CASE("the errors of averages are those of averaged posterior draws") {
  const Snapshot study =
      run_random_study(R"(
factors: {x: {range: [0, 1]}, z: {distribution: normal, mean: 0, sd: 1}}
outputs: [y]
design: {criterion: none, pilot: {points: 25, replications: 2}}
)",
                       [](const Point& x, Random& random) {
                         return std::vector{std::sin(2 * x[1] + 3 * x[0]) + 0.2 * random.normal()};
                       });
  constexpr Eigen::Index kNodeCount = 400;
  std::vector<Location> nodes;
  for (const double x : {0.2, 0.5}) {
    for (Eigen::Index i = 0; i < kNodeCount; ++i)
      nodes.push_back({{x, normal_quantile((i + 0.5) / kNodeCount)}});
  }
  const ModelPtr& model = study.models[0];
  const PosteriorPtr pointwise = model->compute_posterior(nodes);
  const ModelPtr averaged = make_averaged_model(
      *model, std::make_shared<Averager>(study.config.space, model, model->statistic(),
                                         AveragingOptions()));
  const PosteriorPtr posterior =
      averaged->compute_posterior(std::vector<Location>{{{0.2, kNaN}}, {{0.5, kNaN}}});
  const Eigen::MatrixXd covariance = posterior->compute_covariance({0, 2}, {0, 2});
  for (Eigen::Index s = 0; s < 2; ++s) {
    CHECK(
        covariance(0, s) ==
        Approx(pointwise->compute_covariance({0, kNodeCount}, {s * kNodeCount, kNodeCount}).mean())
            .margin(0.05 * covariance(0, 0)));
  }
}

TEST_CASE("a robust optimum avoids a narrow minimum, and reports its gain") {
  const Snapshot study =
      run_random_study(R"(
factors: {x: {range: [0, 1], tolerance: 0.1}}
outputs: [y]
goal: {minimize: y}
budget: {runs: 60}
)",
                       [](const Point& x, Random&) {
                         return std::vector{-std::exp(-square((x[0] - 0.25) / 0.2) / 2) -
                                            1.5 * std::exp(-square((x[0] - 0.85) / 0.04) / 2)};
                       });
  // Smoothing a Gaussian bump adds the variances.
  const auto compute_average = [](double x) {
    const auto bump = [&](double center, double width) {
      return width / std::hypot(width, 0.1) *
             std::exp(-square((x - center) / std::hypot(width, 0.1)) / 2);
    };
    return -bump(0.25, 0.2) - 1.5 * bump(0.85, 0.04);
  };
  Json answer = compute_answer_json(study);
  CHECK(get_number(answer["factors"]["x"]) == Approx(0.25).margin(0.01));
  CHECK(get_number(answer["outputs"]["y"]["mean"]) == Approx(compute_average(0.25)).margin(0.002));
  CHECK(get_number(answer["nominal"]["factors"]["x"]) == Approx(0.85).margin(0.01));
  CHECK(get_number(answer["gain_over_nominal"]["mean"]) ==
        Approx(compute_average(0.85) - compute_average(0.25)).margin(0.02));
}

const std::string kMarginStudy = R"(
factors:
  load: {distribution: normal, mean: 5, sd: 0.8}
  size: {range: [4, 12], tolerance: 0.6}
outputs: {margin: {}, fails: {probability: margin < 0}}
budget: {runs: 30}
)";

std::vector<double> compute_margin(const Point& x, Random& /*random*/) { return {x[1] - x[0]}; }

TEST_CASE("a bound on a small probability gives the size that just meets it") {
  Json answer = compute_answer_json(run_random_study(
      kMarginStudy + "goal: {minimize: size, subject_to: [fails <= 0.001]}", compute_margin));
  CHECK(get_number(answer["factors"]["size"]) == Approx(5 - normal_quantile(0.001)).margin(0.05));
  CHECK(get_number(answer["feasible"]) > 0.9);
  CHECK(answer["factors"]["load"].is_null());
  CHECK(get_number(answer["nominal"]["factors"]["size"]) == Approx(5).margin(0.05));
  CHECK(get_number(answer["nominal"]["feasible"]) < 0.01);
}

TEST_CASE("a front is of the averages") {
  Json answer = compute_answer_json(
      run_random_study(kMarginStudy + "goal: {minimize: [size, fails]}", compute_margin));
  const Json::List front = *answer["front"].as<Json::List>();
  CHECK(front.size() > 10);
  for (Json member : front) {
    CHECK(get_number(member["outputs"]["fails"]["mean"]) ==
          Approx(normal_cdf(5 - get_number(member["factors"]["size"]))).margin(0.01));
  }
}

TEST_CASE("a crossing is of the average") {
  Json answer = compute_answer_json(
      run_random_study(kMarginStudy + "goal: {contour: fails, level: 0.05}", compute_margin));
  CAPTURE(answer.dump());
  Json crossing = answer["crossings"].as<Json::List>()->at(0);
  CHECK(get_number(crossing["value"]) == Approx(5 - normal_quantile(0.05)).margin(0.03));
}

TEST_CASE("calibration takes a distribution as its prior") {
  const Snapshot study = run_random_study(R"(
factors: {rate: {distribution: normal, mean: 0, sd: 1}}
outputs: [y]
goal: {match: {y: {value: 2, sd: 1}}}
budget: {runs: 15}
)",
                                          [](const Point& x, Random&) { return x; });
  const std::vector<Point> draws =
      study.config.policy.goal
          ->compute_answer(study.make_context(), study.config.output_names(), {.draws = 2000})
          ->draws;
  double mean = 0;
  for (const Point& draw : draws) mean += draw[0] / static_cast<double>(draws.size());
  CHECK(mean == Approx(1).margin(0.08));
}

}  // namespace
}  // namespace sonde
