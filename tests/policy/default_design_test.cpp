// The design of a study that has no goal and no `design` section.
#include "sonde/model/fit/fit.h"
#include "sonde/policy/acquisition/acquisition.h"
#include "sonde/space/region.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

const std::string kFiveFactors =
    "factors: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {range: [0, 1]}, d: {range: [0, 1]}, "
    "e: {range: [0, 1]}}\noutputs: [y]\n";

double compute_growth(const Point& x) {
  return std::exp(2 * x[0] + 1.5 * x[1] * x[2] + std::sin(3 * x[3]) + x[4]);
}

std::vector<double> simulate_growth(const Run& run, Random& random) {
  return {compute_growth(run.point) * (1 + 0.15 * random.normal())};
}

std::vector<Location> draw_test_locations(const Snapshot& study) {
  return make_locations(draw_uniform_points(study.config.space, 1024, 9), 0);
}

std::size_t count_replications(const Snapshot& study) {
  return study.runs.size() - count_runs_by_point(study).size();
}

}  // namespace

TEST_CASE("The default pilot replicates three points, unless there is a goal or a small grid") {
  const auto plan = [](const std::string& yaml) {
    const StudyConfig config = parse_study_config(yaml + "budget: {runs: 500}\n");
    const Batch pilot = plan_pilot_batch({config.space, config.model, {}, {}}, config.policy, 1);
    return std::pair<std::int64_t, std::int64_t>(std::ssize(pilot.requests), pilot.run_count());
  };
  using Size = std::pair<std::int64_t, std::int64_t>;
  CHECK(plan(kSquare) == Size(57, 60));
  CHECK(plan(kSquare + "goal: {minimize: y}\n") == Size(20, 40));
  CHECK(plan(kSquare + "design: {pilot: {points: 20}}\n") == Size(20, 40));
  CHECK(plan("factors: {n: {range: [1, 4], type: integer}}\noutputs: [y]\n") == Size(4, 12));
}

TEST_CASE("The default study is more accurate than a hypercube, after four fits") {
  constexpr int kSeeds = 6;
  const auto compute_log_rmse = [](const Snapshot& study) {
    const std::vector<Location> locations = draw_test_locations(study);
    const std::vector<double> means = study.models[0]->predict_mean(locations);
    double sum = 0;
    for (std::size_t i = 0; i < means.size(); ++i)
      sum += square(means[i] - compute_growth(locations[i].point));
    return std::log(sum) / 2;
  };
  const std::string yaml = kFiveFactors + "budget: {runs: 100}\n";
  double log_ratio = 0;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    const Snapshot study = run_test_study(yaml, simulate_growth, seed);
    CHECK(study.history.size() == 4);
    const Snapshot hypercube =
        run_test_study(yaml + "design: {criterion: none, pilot: {points: 100, replications: 1}}\n",
                       simulate_growth, seed);
    log_ratio += (compute_log_rmse(study) - compute_log_rmse(hypercube)) / kSeeds;
  }
  CHECK(std::exp(log_ratio) < 0.8);
}

TEST_CASE("A refined target has an unbiased loss, and its batch lowers the variance more") {
  const Snapshot study = run_test_study(kFiveFactors + "budget: {runs: 60}\n", simulate_growth);
  const StudyContext context = study.make_context();
  const FittedModel& model = *study.models[0];
  const PolicyOptions options;
  const auto sum_variances = [&](const AcquisitionTarget& target) {
    const std::vector<double>& weights = target.output_weights[0].weights;
    const std::vector<Prediction> predictions = model.predict(target.reference);
    double sum = 0;
    for (std::size_t r = 0; r < predictions.size(); ++r)
      sum += (weights.empty() ? 1 : weights[r]) * predictions[r].variance;
    return sum;
  };
  // The loss that remains after a batch, at locations that its selection did not see.
  const auto compute_remaining_loss = [&](bool refine, std::uint64_t seed) {
    PlanningState planning(context, options, seed);
    planning.tracker.set_limits({.runs = 10});
    AcquisitionTarget target = make_global_target(planning, {});
    if (refine) {
      const double total = sum_variances(target);
      refine_target(planning, target, 1);
      CHECK(target.reference.size() < 512);
      CHECK(sum_variances(target) == Approx(total).epsilon(0.1));
    }
    plan_by_imse(planning, target, {});
    std::vector<Location> selected;
    for (const Request& request : planning.tracker.requests())
      selected.insert(selected.end(), request.runs, request.location);
    Lookahead lookahead(model, draw_test_locations(study), selected);
    for (std::size_t c = 0; c < selected.size(); ++c) lookahead.observe(c, 1);
    return lookahead.loss();
  };
  double difference = 0;
  for (const std::uint64_t seed : {1, 2, 3, 4})
    difference += compute_remaining_loss(true, seed) - compute_remaining_loss(false, seed);
  CHECK(difference < 0);
}

TEST_CASE("An output without noise is recognised with at most a tenth of the runs") {
  const Snapshot study = run_test_study(kSquare + "budget: {runs: 80}\n", make_noisy_wave(0));
  CHECK(study.models[0]->summary().deterministic);
  CHECK(count_replications(study) <= 8);
}

TEST_CASE("Replications that tie in the pilot do not hide an output's noise") {
  // Every run of the pilot is exact, as can happen by chance if deviations are rare.
  const Snapshot study =
      run_test_study(kSquare + "budget: {runs: 120}\n", [](const Run& run, Random& random) {
        return make_noisy_wave(run.batch == 0 ? 0 : 0.1)(run, random);
      });
  CHECK_FALSE(study.models[0]->summary().deterministic);
}

TEST_CASE("A single run that the others cannot explain gets a second one") {
  // The fit screens out the larger value.
  const double shift = GENERATE(1, 1000);
  const StudyConfig config = parse_study_config(kLine + "budget: {runs: 1000}\n");
  Random random(1);
  std::vector<Run> runs;
  for (int i = 0; i < 41 + 5; ++i) {
    const double x = (i % 41) / 40.0;
    const double y = x + (x == 0.5 ? shift : 0) + 0.1 * random.normal();
    runs.push_back({.point = {x}, .result = {RunStatus::ok, {{y}}}});
  }
  const std::vector<ModelPtr> models = fit_models(config.space, config.make_datasets(runs), {});
  const Batch batch =
      plan_next_batch({config.space, config.model, runs, models}, config.policy, 1, 1);
  CHECK(batch.requests.at(0).location.point == Point{0.5});
}

}  // namespace sonde::test
