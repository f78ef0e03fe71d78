#include <cmath>
#include <nlohmann/json.hpp>

#include "sonde/goals/goals.h"
#include "sonde/model/fit/fit.h"
#include "sonde/model/predict/linearized_posterior.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/report/report.h"
#include "sonde/space/design.h"
#include "sonde/space/expression.h"
#include "sonde/stats/random.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::report {
namespace {

using test::has;

const std::string kHostile = "</script><img src=x onerror=\"window.injected=1\">'&";

/// A study of one output, with its runs made and its model fitted in memory.
struct Fixture {
  Space space;
  ModelOptions model_options;
  PolicyOptions policy;
  std::vector<Run> runs;
  std::vector<ModelPtr> models;

  /// A run fails where the mean is NaN.
  void simulate(double (*mean)(const Point&), std::size_t points, int replications) {
    Random random(1);
    for (const Point& point : make_design(space, {DesignKind::sobol, points}, 1)) {
      for (int number = 1; number <= replications; ++number) {
        const double value = mean(point) + (0.05 + 0.2 * point[0]) * random.normal();
        runs.push_back({.id = std::ssize(runs) + 1, .point = point, .replication = number});
        runs.back().result = std::isnan(value)
                                 ? RunResult{RunStatus::failed, {}, 0, kHostile, kHostile}
                                 : RunResult{RunStatus::ok, {{value}}};
      }
    }
    Dataset sample = make_dataset(space, runs, 0);
    if (!sample.points.empty()) models = {fit_model(space, std::move(sample), model_options)};
  }

  std::string page() const {
    const StudyContext context{space, model_options, runs, models};
    return make_page({context, policy, kHostile, {"y" + kHostile}});
  }

  Prediction predict(const Point& point) const { return models[0]->predict({{{point}}})[0]; }
};

Space make_numeric_space(int factors) {
  Space space;
  for (int j = 0; j < factors; ++j) space.factors.push_back({.name = "x" + std::to_string(j)});
  return space;
}

/// What probe.js finds after moving the sliders. The browser is kept off the network.
nlohmann::json probe_in_browser(const std::string& page, const std::string& window = "1200,900") {
  const test::TempDir directory;
  const std::string probe = test::read_text(test::get_source_dir() / "tests/report/probe.js");
  const auto file = directory.write("page.html", page + "<script>" + probe + "</script>");
  const test::Outcome outcome =
      test::Process({"chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run",
                     "--disable-background-networking", "--disable-component-update",
                     "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=" + window,
                     "--user-data-dir=" + (directory / "profile").string(), "--dump-dom",
                     "file://" + file.string()})
          .wait(300);
  const std::size_t start = outcome.out.find("<body>{");
  INFO(outcome.err);
  REQUIRE(start != std::string::npos);
  return nlohmann::json::parse(
      outcome.out.substr(start + 6, outcome.out.find("</body>") - start - 6));
}

/// Calls check(point, height) for each vertex of each traced curve.
template <class Check>
void for_each_vertex(const nlohmann::json& found, const char* kind, Check check) {
  REQUIRE(!found[kind].empty());
  for (const auto& curve : found[kind]) {
    Point point = found["point"];
    if (curve["level"] >= 0) point[found["series"]] = curve["level"];
    for (const auto& vertex : curve["vertices"]) {
      point[curve["factors"][0]] = vertex[0];
      check(point, vertex[1].get<double>());
    }
  }
}

TEST_CASE("in a browser the sliders follow the model, and names stay text") {
  Fixture study{.space = make_numeric_space(3), .model_options = {.kind = ModelKind::sk}};
  study.space.factors[2].name = kHostile;
  study.space.factors.push_back(
      {.name = "rule", .kind = FactorKind::qualitative, .levels = {kHostile, "<!--"}});
  study.space.restrictions = {
      {"x0 + x1 < 1.51", [](const Point& x) { return x[0] + x[1] < 1.51; }}};
  study.simulate(
      [](const Point& x) { return 3 * std::sin(4 * x[0] * x[2]) + x[1] * (1 + 2 * x[3]); }, 80, 4);
  const nlohmann::json found = probe_in_browser(study.page());

  CHECK(found["moved"] == true);
  CHECK(found["restored"] == true);
  CHECK(found["broken"] == false);
  CHECK(found["injected"] == false);
  CHECK(found["overflows"] == false);
  CHECK_THAT(found["text"].get<std::string>(), has(kHostile));
  CHECK(found["reading"].get<double>() == Approx(study.predict(found["point"]).mean).margin(0.03));
  for_each_vertex(found, "lines", [&](const Point& point, double height) {
    REQUIRE(height == Approx(study.predict(point).mean).margin(0.04));
    REQUIRE(point[0] + point[1] < 1.512);
  });
  for_each_vertex(found, "bands", [&](const Point& point, double height) {
    const Prediction exact = study.predict(point);
    REQUIRE(std::abs(height - exact.mean) == Approx(1.96 * std::sqrt(exact.variance)).margin(0.05));
  });
  for_each_vertex(found, "noise", [&](const Point& point, double height) {
    REQUIRE(height == Approx(std::sqrt(study.predict(point).noise_variance)).epsilon(0.06));
  });
  for_each_vertex(found, "scatter", [&](const Point& point, double height) {
    const Prediction exact = study.predict(point);
    const double reach = 1.645 * std::hypot(exact.se(), exact.noise_sd());
    REQUIRE(std::abs(height - exact.mean) == Approx(reach).epsilon(0.25).margin(0.04));
  });
  CHECK(found["bars"] > 10);
  CHECK(found["folded"] == 0);
  CHECK(found["colourScales"] == 1);
  int on_contours = 0;
  for (const auto& contour : found["contours"]) {
    for (const auto& vertex : contour["vertices"]) {
      const double x = vertex[0];
      const double y = vertex[1];
      if (std::min({x, y, 1 - x, 1 - y}) < 0.001) continue;
      Point point = found["point"];
      point[contour["factors"][0]] = x;
      point[contour["factors"][1]] = y;
      REQUIRE(study.predict(point).mean == Approx(contour["level"].get<double>()).margin(0.05));
      ++on_contours;
    }
  }
  CHECK(on_contours > 100);
}

TEST_CASE("in a browser the curves follow a dependent factor and a log-scaled one") {
  Fixture study{.space = make_numeric_space(4), .model_options = {.kind = ModelKind::sk}};
  study.space.factors[3] = {.name = "rate", .lower = 0.01, .upper = 100, .log_scale = true};
  study.space.factors[2].lower = -1;
  study.space.restrictions = {make_restriction("x0 + x1 + x2 == 1", study.space)};
  study.space.solve_equalities();
  study.simulate([](const Point& x) { return x[0] + 2 * x[2] * x[1] + std::log10(x[3]); }, 40, 3);
  for_each_vertex(probe_in_browser(study.page()), "lines", [&](const Point& point, double height) {
    const Point solved = study.space.solve_dependent_factors(point);
    REQUIRE(height == Approx(study.predict(solved).mean).margin(0.04));
  });
}

TEST_CASE("a page with no goal says where the prediction is lowest and highest") {
  Fixture study{.space = make_numeric_space(2),
                .model_options = {.kind = ModelKind::ols, .trend = TrendKind::quadratic}};
  study.simulate([](const Point& x) { return 1e4 * (square(x[0] - 0.3) + x[1]); }, 30, 2);
  std::string page = study.page();
  std::erase_if(page, [](char byte) { return byte == '\xC2' || byte == '\xA0'; });
  const std::size_t lowest = page.find("x0=", page.find("The prediction is lowest"));
  CHECK(std::stod(page.substr(lowest + 3)) == Approx(0.3).margin(0.005));
  CHECK(std::stod(page.substr(page.find("x1=", lowest) + 3)) == 0);
  CHECK(std::stod(page.substr(page.find("x0=", lowest + 1) + 3)) == 1);
}

/// Another model, with asymmetric intervals that are cut off at 1.
class AsymmetricModel : public FittedModel {
 public:
  explicit AsymmetricModel(const ModelPtr& plain) : FittedModel(plain->parts()) {}

  PosteriorPtr compute_posterior(Locations locations) const override {
    auto terms = gp::make_identity_linearization(FittedModel::compute_posterior(locations));
    for (Prediction& prediction : terms.marginals) {
      prediction.lower_margin = 0.9;
      prediction.upper_margin = 0.5 * prediction.mean;
      prediction.lower_bound = 1;
    }
    return gp::make_linearized_posterior(std::move(terms));
  }
};

TEST_CASE("in a browser the bands follow a asymmetric interval, and keep inside the range") {
  Fixture study{.space = make_numeric_space(2), .model_options = {.kind = ModelKind::sk}};
  study.simulate([](const Point& x) { return 1.2 + x[0] + x[1]; }, 20, 3);
  study.models[0] = std::make_shared<AsymmetricModel>(study.models[0]);
  const nlohmann::json found = probe_in_browser(study.page());
  CHECK_THAT(found["text"].get<std::string>(), has("["));
  int cut_off = 0;
  for_each_vertex(found, "bands", [&](const Point& point, double height) {
    const Prediction exact = study.predict(point);
    REQUIRE(height == Approx(height > exact.mean ? exact.upper() : exact.lower()).margin(0.04));
    cut_off += exact.lower() == 1 ? 1 : 0;
  });
  CHECK(cut_off > 0);
}

TEST_CASE(
    "on a phone the page is short, opens zoomed to the optimum, and can show the whole range") {
  Fixture study{.space = make_numeric_space(2)};
  study.policy.goal = make_optimum_goal({});
  study.simulate([](const Point& x) { return 5 + 3 * x[1] + std::exp(12 * x[0] - 6); }, 50, 2);
  const nlohmann::json found = probe_in_browser(study.page(), "500,900");
  CHECK(found["folded"] >= 6);
  CHECK(found["height"] < 3000);
  CHECK(found["overflows"] == false);
  CHECK(found["openingAxis"][0] < 5.1);
  CHECK(found["openingAxis"][1] < 15);

  const nlohmann::json& rescaled = found["rescaled"];
  CHECK(rescaled["axis"][2] == "log");
  CHECK(std::ranges::count(rescaled["labels"], "200") == 1);
  for_each_vertex(rescaled, "lines", [&](const Point& point, double height) {
    REQUIRE(height == Approx(study.predict(point).mean).epsilon(0.03));
  });
}

TEST_CASE("a best setting that may lie anywhere gets no green tick") {
  Fixture study{.space = make_numeric_space(2), .model_options = {.kind = ModelKind::sk}};
  study.policy.goal = make_optimum_goal({});
  study.simulate([](const Point& x) { return 30 * square(x[0] - 0.5) * (1 + x[1]); }, 30, 3);
  const std::string open = study.page();
  CHECK(open.find("has not found the best x1 yet") != std::string::npos);
  CHECK(open.find("checks passed") == std::string::npos);
}

TEST_CASE("in a browser no dot of a yes-or-no output lies outside 0 and 1") {
  Fixture study{.space = make_numeric_space(2)};
  study.simulate([](const Point& x) { return x[0] + x[1] / 2; }, 60, 3);
  for (Run& run : study.runs)
    run.result.outputs[0].value = run.result.outputs[0].value > 0.7 ? 1 : 0;
  study.models = {fit_model(study.space, make_dataset(study.space, study.runs, 0), {})};
  const nlohmann::json found = probe_in_browser(study.page());
  CHECK(found["broken"] == false);
  int dots = 0;
  for_each_vertex(found, "dots", [&](const Point& /*point*/, double height) {
    REQUIRE(height == Approx(0.5).margin(0.501));
    ++dots;
  });
  CHECK(dots == 60);
}

TEST_CASE("a page of twelve factors and 100,000 runs stays small, and needs no network") {
  Fixture study{.space = make_numeric_space(12),
                .model_options = {.kind = ModelKind::ols, .trend = TrendKind::linear}};
  study.simulate([](const Point& x) { return x[11] > 0.9 ? kNaN : 5 * x[3] + 2 * x[7]; }, 500, 200);
  const std::string page = study.page();
  CHECK(page.size() < 1'000'000);
  CHECK_THAT(page, has("What matters most is x3"));
  CHECK_THAT(page, has("The failures gather in part of the region"));
  for (const char* unwanted : {"://", "<img", "url(", "nan ", "inf "}) {
    CAPTURE(unwanted);
    CHECK(page.find(unwanted) == std::string::npos);
  }
}

TEST_CASE("a study with no good run still gets a page") {
  Fixture study{.space = make_numeric_space(2)};
  CHECK_THAT(study.page(), has("no run has succeeded"));
  study.simulate([](const Point&) { return kNaN; }, 5, 2);
  const std::string page = study.page();
  CHECK_THAT(page, has("Every finished run failed"));
  CHECK_THAT(page, has("&lt;/script&gt;&lt;img"));
  CHECK_THAT(page, !has("<script"));
}

}  // namespace
}  // namespace sonde::report
