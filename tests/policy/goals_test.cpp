// What every goal must do, and that the loop needs nothing of one but its interface.
#include "sonde/policy/acquisition/target.h"
#include "sonde/policy/answer.h"
#include "studies.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

/// Targets only the response near the start of the line.
class LeftEndGoal final : public Goal {
 public:
  AcquisitionTarget make_target(PlanningState&) const override {
    const std::vector<Point> points{{0.0}, {0.05}, {0.1}};
    return {.reference = make_locations(points, 0),
            .output_weights = {OutputWeights()},
            .candidate_points = points};
  }
};

TEST_CASE("A goal that sonde does not know steers the runs") {
  StudyConfig config = parse_study_config(kLine + "budget: {runs: 100}\n");
  const auto fraction_at_left = [&config] {
    return compute_late_fraction(run_in_memory(config, make_simulator(make_noisy_wave(0.1))),
                                 [](const Run& run) { return run.point[0] < 0.2; });
  };
  CHECK(fraction_at_left() < 0.4);
  config.policy.goal = std::make_shared<LeftEndGoal>();
  // All but its exploration, which is a twentieth on average.
  CHECK(fraction_at_left() > 0.8);
}

TEST_CASE("Every goal has a target, a validation region and an answer") {
  const std::string section =
      GENERATE("{minimize: y}", "{maximize: y, subject_to: [z <= 0.5]}", "{contour: y, level: 0.5}",
               "{match: {y: 0.5, z: 0.4}}", "{maximize: [y, z]}");
  CAPTURE(section);
  const Snapshot study = run_test_study(
      "factors: {x: {range: [0, 1]}}\noutputs: [z, y]\n"
      "budget: {runs: 40}\ngoal: " +
          section + "\n",
      [](const Run& run, Random& random) {
        return std::vector{run.point[0] + 0.05 * random.normal(),
                           wave(run.point) + 0.05 * random.normal()};
      });
  const Goal& goal = *study.config.policy.goal;
  const StudyContext context = study.make_context();
  REQUIRE(goal.outputs().at(0) == 1);
  CHECK_FALSE(goal.targets_whole_region());
  for (const OutputLevel& level : goal.levels()) {
    CHECK(std::ranges::count(goal.outputs(), level.output) == 1);
  }

  PlanningState planning(context, study.config.policy, 1);
  const AcquisitionTarget target = goal.make_target(planning);
  REQUIRE(target.output_weights.size() == 2);
  CHECK(target.output_weights[1].importance > 0);
  CHECK(target.output_weights[1].weights.size() == target.reference.size());
  CHECK_FALSE(target.candidate_points.empty());

  CHECK_FALSE(goal.validation_region() == ValidationRegion::everywhere);
  CHECK_FALSE((goal.locate_answer(context).empty() && goal.levels().empty()));

  const Answer answer = goal.compute_answer(context, study.config.output_names(), {}).value();
  const Section& summary = answer.document.sections.at(0);
  CHECK_THAT(summary.heading, has(" y"));
  REQUIRE_FALSE(summary.findings.empty());
  CHECK_THAT(render_text(answer.document, {}), has(summary.findings.back()));
  CHECK(render_json(answer.document).as<Json::Members>()->empty() == goal.command().name.empty());
}

TEST_CASE("Runs go where a match or a front is, at any level and fidelity") {
  // Both goals are met only near b = 0.7, and at the second level.
  const std::string section = GENERATE("{match: {y: 0.3, z: 0.7}}", "{minimize: [y, z]}");
  const std::string budget =
      "fidelities: [{name: rough, cost: 0.5}, {name: fine, cost: 1}]\nbudget: {cost: 60}\n";
  CAPTURE(section);
  const Snapshot study = run_test_study(
      "factors: {a: {range: [0, 1]}, b: {range: [0, 1]}, rule: {levels: [p, q]}}\n"
      "outputs: [y, z]\ndesign: {batch: 20}\ngoal: " +
          section + "\n" + budget,
      [](const Run& run, Random& random) {
        const Point& x = run.point;
        const double excess = 3 * square(x[1] - 0.7) + 0.5 * (1 - x[2]);
        const double y = x[0] + excess + 0.02 * random.normal();
        return std::vector{y, 1 - x[0] + excess + 0.02 * random.normal()};
      });
  // A design that ignored the goal would have a quarter of its runs there.
  CHECK(compute_late_fraction(study, [](const Run& run) {
          return run.point[2] == 1 && std::abs(run.point[1] - 0.7) < 0.25;
        }) > 0.55);
}

TEST_CASE(
    "The start is run, even if it is named after the pilot, and keeps a fraction of the runs") {
  const std::string rest = "outputs: [y]\ngoal: {minimize: y}\n";
  const Snapshot pilot = run_test_study(
      "factors: {x: {range: [0, 1]}}\nbudget: {runs: 20}\n" + rest, make_noisy_wave(0.1));
  const Snapshot study = run_in_memory(
      parse_study_config("factors: {x: {range: [0, 1], start: 0.125}}\nbudget: {runs: 120}\n" +
                         rest),
      make_simulator(make_noisy_wave(0.1)), {.initial_runs = pilot.runs});
  CHECK(std::ranges::find(study.runs, Point{0.125}, &Run::point)->batch == study.runs.at(20).batch);
  CHECK(count_runs_by_point(study).at({0.125}) > 1);
}

TEST_CASE("A start is one allowed setting") {
  const auto refusal = [](const std::string& second, const std::string& more = "") {
    return [=] {
      parse_study_config("factors: {a: {range: [0, 1], start: 0.5}, b: " + second +
                         "}\noutputs: [y]\n" + more);
    };
  };
  CHECK_THROWS_WITH(refusal("{range: [0, 1]}")(), has("factors.b") && has("needs one too"));
  CHECK_THROWS_WITH(refusal("{range: [0, 1], start: 2}")(), has("factors.b.start"));
  CHECK_THROWS_WITH(refusal("{range: [0, 9], type: integer, start: 2.4}")(), has("run is 2"));
  CHECK_THROWS_WITH(refusal("{levels: [fifo], start: fofo}")(), has("did you mean 'fifo'"));
  CHECK_THROWS_WITH(refusal("{range: [0, 1], start: 0.4}", "restrictions: [a + b == 1]")(),
                    has("restrictions.0") && has("`start`"));
  CHECK_NOTHROW(refusal("{range: [3, 3]}")());
}

}  // namespace
}  // namespace sonde::test
