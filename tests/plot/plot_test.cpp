#include <cmath>
#include <numbers>

#include "sonde/plot/chart.h"
#include "sonde/plot/contour.h"
#include "sonde/plot/markup.h"
#include "sonde/plot/scale.h"
#include "sonde/stats/random.h"
#include "support/catch.h"

namespace sonde::plot {
namespace {

using test::has;
using Labels = std::vector<std::string>;

Labels collect_labels(const Axis& axis, int target_count = 5) {
  Labels labels;
  for (const Tick& tick : make_ticks(axis, fit_scale(axis, {}, 0), target_count)) {
    labels.push_back(tick.label);
  }
  return labels;
}

template <class Function>
Grid tabulate(Function function) {
  Grid grid;
  for (int i = -40; i <= 40; ++i) grid.x.push_back(i / 40.0);
  grid.y = grid.x;
  for (const double x : grid.x) {
    for (const double y : grid.y) grid.z.push_back(function(x, y));
  }
  return grid;
}

double compute_enclosed_area(const std::vector<Ring>& rings) {
  double twice = 0;
  for (const Ring& ring : rings) {
    for (std::size_t i = 0; i < ring.size(); ++i) {
      const Vertex& next = ring[(i + 1) % ring.size()];
      twice += ring[i].x * next.y - next.x * ring[i].y;
    }
  }
  return std::abs(twice) / 2;
}

TEST_CASE("ticks are round, and written for people") {
  CHECK(collect_labels({.lower = 1.1, .upper = 2}) == Labels{"1.2", "1.4", "1.6", "1.8", "2"});
  CHECK(collect_labels({.lower = -0.3, .upper = 0.3}, 3) == Labels{"−0.2", "0", "0.2"});
  CHECK(collect_labels({.lower = 0, .upper = 1e5}, 2) == Labels{"0", "50,000", "100,000"});
  CHECK(collect_labels({.lower = 0, .upper = 3e-15}, 3) == Labels{"0", "1e−15", "2e−15", "3e−15"});
  CHECK(collect_labels({.lower = 1, .upper = 2, .integer = true}) == Labels{"1", "2"});
  CHECK(collect_labels({.lower = 0, .upper = 1, .percent = true}, 2) ==
        Labels{"0%", "50%", "100%"});
  CHECK(collect_labels({.log = true, .lower = 1e-9, .upper = 1e-3}, 3) ==
        Labels{"1e−8", "1e−6", "1e−4"});
  CHECK(collect_labels({.log = true, .lower = 10, .upper = 200}) ==
        Labels{"10", "20", "50", "100", "200"});
}

TEST_CASE("any range gets a few distinct ticks inside it") {
  Random random(1);
  for (int trial = 0; trial < 400; ++trial) {
    const Axis axis{.log = trial % 2 == 0};
    const double lower = std::pow(10, 30 * random.uniform() - 15);
    const double upper =
        trial % 7 == 0 ? lower : lower * (1 + std::pow(10, 16 * random.uniform() - 9));
    CAPTURE(lower, upper, axis.log);
    const Scale scale = fit_scale(axis, std::vector{lower, upper}, 0.05);
    const std::vector<Tick> ticks = make_ticks(axis, scale, 5);
    REQUIRE(ticks.size() >= 2);
    REQUIRE(ticks.size() <= 10);
    for (std::size_t i = 0; i < ticks.size(); ++i) {
      REQUIRE(std::abs(scale.to_fraction(ticks[i].value) - 0.5) < 0.501);
      if (i > 0) REQUIRE(ticks[i].label != ticks[i - 1].label);
    }
  }
}

TEST_CASE("contours enclose the right area") {
  const Grid bowl = tabulate([](double x, double y) { return std::hypot(x, y); });
  const Grid hill = tabulate([](double x, double y) { return -std::hypot(x, y); });
  const Grid saddle = tabulate([](double x, double y) { return x * y; });
  const double disc = std::numbers::pi / 4;
  CHECK(compute_enclosed_area(trace_contour_rings(hill, -0.5)) == Approx(disc).epsilon(0.002));
  CHECK(compute_enclosed_area(trace_contour_rings(bowl, 0.5)) == Approx(4 - disc).epsilon(0.002));
  CHECK(compute_enclosed_area(trace_contour_rings(saddle, 1e-9)) == Approx(2).epsilon(0.002));
  CHECK(compute_enclosed_area(trace_contour_rings(bowl, -kInfinity)) == Approx(4));
  CHECK(trace_contour_rings(bowl, 2).empty());
}

TEST_CASE("a map fills its frame, and a boundary stops at it") {
  const Grid slope{{0, 1, 2}, {0, 1, 2}, {0, 0, 0, 1, 1, 1, 2, 2, 2}};
  const std::string svg =
      to_svg({.layers = {Contours{slope, "", {0.5}}, Region{slope, 1.5, false}}, .width = 497});
  CHECK_THAT(svg, has(R"(data-size="400 266")"));
  CHECK_THAT(svg, has("M0 266L400 266L400 0L0 0"));
  CHECK_THAT(svg, has(R"(d="M300 0L300 133M300 133L300 266")"));
}

TEST_CASE("contour levels spread out over skewed values") {
  const Grid even = tabulate([](double x, double) { return 5 * x; });
  CHECK(choose_contour_levels(even.z) == std::vector<double>{-4, -3, -2, -1, 0, 1, 2, 3, 4});
  const Grid skewed = tabulate([](double x, double y) { return std::exp(3 * (x + y)); });
  const std::vector<double> levels = choose_contour_levels(skewed.z);
  CHECK(std::is_sorted(levels.begin(), levels.end()));
  CHECK(levels.front() < 1);
  CHECK(levels.back() > 100);
  CHECK(choose_contour_levels({2, 2, kNaN}).empty());
}

TEST_CASE("users' text stays text") {
  CHECK(escape("<b a=\"1\" c='&'>") == "&lt;b a=&quot;1&quot; c=&#39;&amp;&#39;&gt;");
  CHECK(escape("größe 長さ") == "größe 長さ");
  CHECK(escape("a\x01z\xFF\xC0\xBC\xE2\x80") == "a\uFFFDz\uFFFD\uFFFD\uFFFD\uFFFD\uFFFD");
  CHECK(truncate_middle("長さ長さ長さ", 40) == "長…さ");

  const std::string name = "</svg><script>";
  const Chart chart{.title = name,
                    .x = {.label = name, .categories = {name, "b"}},
                    .y = {.label = name},
                    .layers = {Bars{{0, 1}, {1, 2}, {.label = name, .part = name}}}};
  const std::string svg = to_svg_file({&chart, 1});
  CHECK_THAT(svg, !has("<script"));
  CHECK_THAT(svg, has("&lt;/svg&gt;&lt;script&gt;"));
}

TEST_CASE("a value that cannot be shown leaves a gap") {
  const std::vector<double> x = {0, 1, 2, 3, 4};
  const std::vector<double> y = {1, 10, -1, 10, kNaN};
  const Chart chart{.x = {.lower = 0, .upper = 4},
                    .y = {.log = true, .lower = 1, .upper = 10},
                    .layers = {Line{x, y}, Band{x, y, y}, Points{x, y}, ErrorBars{x, y, y}},
                    .width = 449,
                    .height = 134};
  const std::string svg = to_svg(chart);
  CHECK_THAT(svg, has(R"(data-size="400 100")"));
  CHECK_THAT(svg, has(R"(d="M0 100L100 0M300 0")"));
  CHECK_THAT(svg, !has("nan"));
  CHECK_THAT(to_svg(Chart{}), !has("nan"));
}

}  // namespace
}  // namespace sonde::plot
