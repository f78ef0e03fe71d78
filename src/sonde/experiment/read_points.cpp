// Sets of points: where errors are taken, and where a plan makes its runs.
#include <fmt/format.h>

#include <cmath>

#include "sonde/base/text.h"
#include "sonde/experiment/sections.h"
#include "sonde/import/import.h"
#include "sonde/space/region.h"

namespace sonde::experiment {
namespace {

constexpr int kMaxPointCount = static_cast<int>(kMaxPoints);

void check_count(const Node& node, double count) {
  if (count > kMaxPoints) {
    node.fail(
        fmt::format("this makes over {} points; ask for fewer, or use `uniform`", kMaxPoints));
  }
}

double read_factor_value(const Node& node, const Factor& factor) {
  if (factor.is_qualitative()) return static_cast<double>(node.choice(factor.levels));
  const double value = node.number();
  if (value < factor.lower || value > factor.upper) {
    node.fail(fmt::format("{} is outside the range of {}; give a value from {} to {}", value,
                          make_printable(factor.name), factor.lower, factor.upper));
  }
  return factor.snap(value);
}

std::vector<double> read_axis_values(const Node& at, const Factor& factor) {
  std::vector<double> values;
  if (factor.is_qualitative() && !at.find(factor.name)) {
    while (values.size() < factor.levels.size()) values.push_back(std::ssize(values));
    return values;
  }
  const Node& axis = at.at(factor.name);
  if (factor.is_qualitative() || !axis.is_map()) {
    for (const Node& item : axis.items()) values.push_back(read_factor_value(item, factor));
    return values;
  }
  axis.allow_keys({"from", "to", "points"});
  Factor subrange = factor;
  subrange.kind = FactorKind::continuous;
  subrange.step = 0;
  subrange.lower = read_factor_value(axis.at("from"), factor);
  subrange.upper = read_factor_value(axis.at("to"), factor);
  if (subrange.upper <= subrange.lower) axis.at("to").fail("`to` must be above `from`; swap them");
  const int count = axis.at("points").count(2, kMaxPointCount);
  for (int i = 0; i < count; ++i) {
    const double value = factor.snap(subrange.from_unit(i / (count - 1.0)));
    if (values.empty() || value != values.back()) values.push_back(value);
  }
  return values;
}

/// Every allowed combination of the values given for each factor.
std::vector<Point> read_cartesian_product(const Node& at, const StudyConfig& study) {
  at.allow_keys(study.factor_names());
  std::vector<Point> points(1);
  for (const Factor& factor : study.space.factors) {
    const std::vector<double> values = read_axis_values(at, factor);
    check_count(at, static_cast<double>(points.size() * values.size()));
    std::vector<Point> extended;
    for (const Point& point : points) {
      for (const double value : values) extended.emplace_back(point).push_back(value);
    }
    points = std::move(extended);
  }
  std::erase_if(points, [&](const Point& point) { return !study.space.allows(point); });
  return points;
}

std::vector<Point> read_point_source(const Node& source, const StudyConfig& study) {
  if (source.key() == "at") return read_cartesian_product(source, study);
  if (source.key() == "uniform") {
    return make_integration_points(study.space, source.count(1, kMaxPointCount), study.seed);
  }
  if (source.key() == "file") {
    auto points = import_points(study.directory / source.text(), study).points;
    for (const Point& point : points) {
      if (study.space.allows(point)) continue;
      source.fail(study.space.describe(point) +
                  " is outside the ranges or restrictions; drop its row");
    }
    check_count(source, static_cast<double>(points.size()));
    return points;
  }
  const int values = source.count(2, kMaxPointCount);
  check_count(source, compute_grid_size(study.space, values));
  return make_grid_points(study.space, values);
}

}  // namespace

std::vector<Point> read_points(const Node& section, const StudyConfig& study) {
  std::vector<Point> points;
  for (const char* key : {"grid", "at", "uniform", "file"}) {
    const Node* source = section.find(key);
    if (source == nullptr) continue;
    if (!points.empty()) source->fail("give only one of `grid`, `at`, `uniform` and `file`");
    points = read_point_source(*source, study);
    if (points.empty()) source->fail("this gives no allowed point; see `restrictions`");
  }
  return points;
}

std::string format_points(std::span<const Point> points) {
  std::string text;
  for (const Point& point : points) {
    for (const double value : point) text += format_number(value) + ' ';
    text += '\n';
  }
  return text;
}

}  // namespace sonde::experiment
