// The keys that make a factor random, and the InputDistribution that they give.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "sonde/config/study_config.h"
#include "sonde/space/design.h"
#include "sonde/space/input_distribution.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde {
namespace {

using test::has;

Space parse_space(const std::string& factors, const std::string& sections = "",
                  const std::filesystem::path& directory = ".") {
  return parse_study_config("outputs: [out]\nfactors: {" + factors + "}\n" + sections, "s.yaml",
                            directory)
      .space;
}

template <class Function>
double average_over(const InputDistribution& inputs, const Function& function) {
  constexpr std::size_t kCount = 8192;
  double sum = 0;
  for (const Point& point : inputs.draw_points(kCount, 1)) sum += function(point);
  return sum / kCount;
}

double compute_factor_mean(const InputDistribution& inputs, std::size_t factor) {
  return average_over(inputs, [=](const Point& point) { return point[factor]; });
}

TEST_CASE("each kind of distribution has the quantiles and the mean that scipy gives") {
  struct Case {
    std::string keys;
    double quantiles[3];
    double mean;
  };
  const Case item = GENERATE(values<Case>({
      {"normal, mean: 5, sd: 2", {0.347304252, 5.50669421, 15.3986752}, 5},
      {"lognormal, mean: 5, sd: 0.8", {3.41075289, 5.14013146, 11.2846284}, 5},
      {"gamma, mean: 1, sd: 2", {2.69987917e-08, 0.376823494, 51.4452424}, 1},
      {"weibull, mean: 4, sd: 2", {0.505878833, 4.33222037, 16.9558871}, 4},
      {"gumbel, mean: 10, sd: 2", {6.71841945, 10.1473804, 34.2343487}, 10},
      {"uniform, range: [2, 6]", {2.04, 4.4, 5.9999996}, 4},
      {"triangular, range: [2, 6], mode: 3", {2.2, 3.80910977, 5.99890455}, 3.66666667},
      {"beta, range: [10, 20], mean: 13, sd: 1", {11.0321257, 13.1973778, 18.2750277}, 13},
      {"normal, mean: 5, sd: 2, range: [4, .inf]",
       {4.03909122, 6.18603342, 15.5350044},
       6.01832087},
      {"normal, mean: 0, sd: 1, range: [6, 7]", {6.00162961, 6.14676212, 6.99998921}, 6.1572109},
  }));
  CAPTURE(item.keys);
  const Space space = parse_space("x: {distribution: " + item.keys + "}");
  const Marginal& marginal = *space.factors[0].distribution;
  const double scores[] = {normal_quantile(0.01), normal_quantile(0.6), -normal_quantile(1e-7)};
  for (int k = 0; k < 3; ++k) {
    const Point point = InputDistribution(space).map_normals({&scores[k], 1});
    CHECK(point[0] == Approx(item.quantiles[k]).epsilon(1e-5).margin(1e-10));
    CHECK(space.allows(point));
    CHECK(marginal.to_score(point[0]) == Approx(scores[k]).margin(1e-6));
  }
  CHECK(marginal.mean == Approx(item.mean).epsilon(1e-5));
}

TEST_CASE("discrete factors have their probabilities, and few outcomes are enumerated") {
  const Space space = parse_space(
      "a: {levels: [dry, wet], probabilities: {wet: 0.2, dry: 0.8}}, "
      "b: {range: [0.25, 0.75], step: 0.25, probabilities: [0.1, 0, 0.9]}");
  const InputDistribution inputs(space);
  const Quadrature rule = inputs.make_quadrature(64, 1, 3);
  CHECK(rule.is_exact);
  std::map<Point, double> probabilities;
  for (std::size_t i = 0; i < rule.weights.size(); ++i)
    probabilities[inputs.map_normals(rule.normals[i])] += rule.weights[i];
  CHECK(probabilities.size() == 4);
  CHECK(probabilities[{1, 0.25}] == Approx(0.02));
  CHECK(probabilities[{0, 0.75}] == Approx(0.72));
  CHECK(inputs.get_nominal_setting() == Point{0, 0.75});

  const Space die = parse_space("n: {distribution: uniform, range: [1, 6], type: integer}");
  CHECK(average_over(InputDistribution(die), [](const Point& point) { return point[0] == 6; }) ==
        Approx(1.0 / 6).margin(1e-3));
}

TEST_CASE("a correlation is of ranks, and a given value conditions the other factor") {
  const Space space = parse_space(
      "u: {distribution: uniform, range: [0, 1]}, v: {distribution: uniform, range: [0, 1]}, "
      "a: {distribution: normal, mean: 1, sd: 2}, b: {distribution: normal, mean: 0, sd: 3}",
      "correlations: [{factors: [u, v], rank: 0.6}, {factors: [b, a], rank: -0.5}]");
  const InputDistribution inputs(space);
  CHECK(average_over(inputs, [](const Point& x) { return 12 * (x[0] - 0.5) * (x[1] - 0.5); }) ==
        Approx(0.6).margin(0.003));
  const double pearson = -2 * std::sin(std::numbers::pi / 12);
  const InputDistribution given(space, {kNaN, kNaN, kNaN, 3});
  CHECK(compute_factor_mean(given, 2) == Approx(1 + 2 * pearson).margin(0.002));
  CHECK(compute_factor_mean(InputDistribution(space.fix_factor(3, 3)), 2) ==
        Approx(1 + 2 * pearson).margin(0.002));

  // The bivariate normal density, at the scores (1, 2) and (0, 0).
  CHECK(inputs.compute_log_density({0.5, 0.5, 3, 6}) -
            inputs.compute_log_density({0.5, 0.5, 1, 0}) ==
        Approx(-(5 - 4 * pearson) / (2 * (1 - square(pearson)))).margin(1e-4));
}

TEST_CASE("restrictions truncate a distribution") {
  const Space space = parse_space("x: {range: [0, 1]}, z: {distribution: normal, mean: 0, sd: 1}",
                                  "restrictions: [z > x]");
  CHECK(compute_factor_mean(InputDistribution(space, {0.5, kNaN}), 1) ==
        Approx(normal_pdf(0.5) / normal_cdf(-0.5)).margin(0.002));
}

TEST_CASE("a tolerance spreads values about the nominal one, within the limits") {
  const Space space = parse_space("w: {range: [0, 10], step: 1, tolerance: 2, limits: [0, .inf]}");
  CHECK(compute_factor_mean(InputDistribution(space, {0}), 0) ==
        Approx(4 * normal_pdf(0)).margin(0.002));
  CHECK(average_over(InputDistribution(space, {10}),
                     [](const Point& x) { return square(x[0] - 10); }) == Approx(4).margin(0.02));
  const auto [lowest, highest] = std::ranges::minmax(make_design(space, {.points = 20}, 1));
  CHECK(lowest[0] >= 0);
  CHECK(highest[0] > 10);
}

TEST_CASE("the columns of a samples file keep their rows together") {
  const test::TempDir directory;
  std::string table = "day,b,a\n";
  for (int row = 0; row < 100; ++row)
    table += "mon," + std::to_string(-2 * row) + "," + std::to_string(row) + "\n";
  directory.write("data.csv", table);
  const std::string text =
      "outputs: [y]\nfactors: {a: {samples: data.csv}, b: {samples: ./data.csv}}";
  // The stored text needs no file.
  const Space space =
      parse_study_config(parse_study_config(text, "s", directory.path()).text).space;
  const InputDistribution inputs(space);
  CHECK(inputs.dimension() == 1);
  CHECK(average_over(inputs, [](const Point& x) { return std::abs(2 * x[0] + x[1]); }) == 0);
  CHECK(compute_factor_mean(inputs, 0) == Approx(49.5).margin(0.02));
  CHECK(compute_factor_mean(InputDistribution(space, {20, kNaN}), 1) == Approx(-40).margin(0.02));

  constexpr int kReplicateCount = 400;
  Random random(1);
  double variance = 0;
  for (int replicate = 0; replicate < kReplicateCount; ++replicate) {
    const InputDistribution resampled = inputs.resample_rows(random);
    const Quadrature rule = resampled.make_quadrature(128, 1);
    double mean = 0;
    for (std::size_t i = 0; i < rule.weights.size(); ++i)
      mean += rule.weights[i] * resampled.map_normals(rule.normals[i])[0];
    variance += square(mean - 49.5) / kReplicateCount;
  }
  CHECK(variance == Approx((100.0 * 100 - 1) / 12 / 100).epsilon(0.25));
}

TEST_CASE("an impossible distribution is an error that names the key") {
  const test::TempDir directory;
  directory.write("empty.csv", "x\n");
  directory.write("text.csv", "x\n1\nmany\n3\n");
  directory.write("pair.csv", "x,y\n1,2\n2,5\n3,4\n");
  const std::string normal = "{distribution: normal, mean: 0, sd: 1}";
  const std::string three = "x: " + normal + ", y: " + normal + ", z: " + normal;
  const auto [factors, sections, expected] =
      GENERATE_COPY(table<std::string, std::string, std::string>({
          {"x: {distribution: normal, mean: 0, sd: 0}", "", "factors.x.sd"},
          {"x: {distribution: normal, mean: 0}", "", "needs `sd`"},
          {"x: {distribution: lognormal, mean: -1, sd: 1}", "", "factors.x.mean"},
          {"x: {distribution: gamma, mean: 1, sd: 1, range: [-2, -1]}", "", "the range excludes"},
          {"x: {distribution: uniform}", "", "needs a `range`"},
          {"x: {distribution: uniform, range: [0, 1], sd: 1}", "", "takes no `sd`"},
          {"x: {distribution: triangular, range: [0, 1], mode: 2}", "", "factors.x.mode"},
          {"x: {distribution: beta, range: [0, 1], mean: 0.5, sd: 0.5}", "", "factors.x.sd"},
          {"x: {distribution: normal, mean: 5, sd: 1, scale: log}", "", "factors.x.scale"},
          {"x: {range: [0, 1], mean: 3}", "", "factors.x.mean"},
          {"x: {range: [0, 1], limits: [0, 2]}", "", "factors.x.limits"},
          {"x: {range: [0, 1], tolerance: 1, limits: [0.5, 2]}", "", "factors.x.limits"},
          {"x: {range: [0, 1], tolerance: -1}", "", "factors.x.tolerance"},
          {"x: {range: [0, 1], tolerance: 1, distribution: uniform}", "", "both"},
          {"x: {levels: [a, b], probabilities: [0.8, 0.3]}", "", "factors.x.probabilities"},
          {"x: {levels: [a, b], probabilities: [1]}", "", "factors.x.probabilities"},
          {"x: {levels: [a, b], probabilities: [1.5, -0.5]}", "", "negative"},
          {"x: {samples: empty.csv}", "", "factors.x.samples"},
          {"x: {samples: text.csv}", "", "line 3"},
          {"x: {samples: absent.csv}", "", "factors.x.samples"},
          {"x: {samples: pair.csv}, y: {samples: pair.csv}",
           "correlations: [{factors: [x, y], rank: 0.1}]", "kept together"},
          {"x: {range: [0, 1]}, y: " + normal, "correlations: [{factors: [x, y], rank: 0.1}]",
           "correlations"},
          {three, "correlations: [{factors: [x, y], rank: 1.2}]", "rank"},
          {three, "correlations: [{factors: [x, y], rank: 0.9}, {factors: [y, z], rank: 0.9}]",
           "cannot hold together"},
          {three, "restrictions: [x + y == 1]", "equality"},
      }));
  CAPTURE(factors, sections);
  CHECK_THROWS_WITH(parse_space(factors, sections, directory.path()), has(expected));
}

}  // namespace
}  // namespace sonde
