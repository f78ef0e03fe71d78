// `truth` and `check`: what predictions are compared with, and where.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/experiment/sections.h"
#include "sonde/import/import.h"
#include "sonde/space/region.h"
#include "sonde/table/table.h"

namespace sonde::experiment {
namespace {

/// Runs `compile`, and reports its error at the node that holds the formula.
template <class Compile>
auto compile_at_node(const Node& node, Compile compile) {
  const std::string& text = node.text();
  try {
    return compile(text);
  } catch (const InputError& error) {
    node.fail(error.what());
  }
}

std::vector<Expression> read_formulas(const Node& formulas, const StudyConfig& study) {
  if (formulas.is_map()) {
    formulas.allow_keys(study.output_names());
  } else if (study.outputs.size() > 1) {
    formulas.fail("there are several outputs; write `truth: {formula: {NAME: ..., NAME: ...}}`");
  }
  std::vector<Expression> expressions;
  for (const OutputOptions& output : study.outputs) {
    const Node& node = formulas.is_map() ? formulas.at(output.name) : formulas;
    expressions.push_back(compile_at_node(node, [&](const std::string& text) {
      return Expression(text, study.space, study.get_constants());
    }));
  }
  return expressions;
}

std::map<Point, TruthRow> read_truth_table(const Node& file, const StudyConfig& study) {
  const auto path = study.directory / file.text();
  const std::vector<Point> points = import_points(path, study).points;
  const Table table = read_table(path, {}, study.factor_names());
  std::map<Point, TruthRow> rows;
  for (std::size_t row = 0; row < points.size(); ++row) {
    auto& [point, values] = rows[study.space.make_point_key(points[row])];
    point = points[row];
    if (!values.empty()) table.fail(row, 0, "this point is listed twice; keep one row for it");
    for (const OutputOptions& output : study.outputs) {
      const std::size_t column = table.require_column(output.name);
      values.push_back(table.read_number(row, column).value_or(kNaN));
      if (!std::isfinite(values.back())) table.fail(row, column, "a true mean must be a number");
    }
  }
  if (rows.empty() || rows.size() > kMaxPoints) {
    file.fail(fmt::format("the table must have from 1 to {} rows", kMaxPoints));
  }
  return rows;
}

StudyConfig override_parameters(Node document, const Node& parameters, const StudyConfig& study) {
  const std::string owner = study.has_fidelities()
                                ? fmt::format("fidelities.{}", study.space.top_fidelity())
                                : "simulator";
  for (const Node& entry : parameters.entries()) {
    document.set_path(owner + ".parameters." + entry.key(), entry);
  }
  return read_embedded_study(std::move(document), study.directory);
}

std::vector<Point> make_default_check_points(const TruthSource& truth) {
  const Space& space = truth.study.space;
  std::vector<Point> points;
  points.reserve(truth.table.size());
  for (const auto& row : truth.table) points.push_back(row.second.point);
  if (!points.empty()) return points;
  // Each point of a simulated truth costs `replications` runs.
  const std::size_t count = truth.replications > 0 ? 50 : 2000;
  if (space.size() == 1) points = make_grid_points(space, std::min<std::size_t>(count, 200));
  return points.empty() ? make_integration_points(space, count, truth.study.seed) : points;
}

void add_regions(const Node& regions, Setting& setting) {
  for (const Node& region : regions.entries()) {
    if (region.key() == kDesignPart || std::ranges::count(setting.part_names(), region.key())) {
      region.fail("this name is taken; give the region another");
    }
    const Restriction condition = compile_at_node(region, [&](const std::string& text) {
      return make_restriction(text, setting.space(), setting.truth.study.get_constants());
    });
    if (std::ranges::none_of(setting.check, condition.is_satisfied)) {
      region.fail("no check point lies in this region; widen it, or add points");
    }
    setting.parts.push_back({region.key(), condition.is_satisfied});
  }
}

}  // namespace

TruthSource read_truth(const Node& document, const std::filesystem::path& directory) {
  TruthSource truth{.study = read_embedded_study(document, directory)};
  const Node& node = document.at("truth");
  std::string rows;
  if (!node.is_map()) {
    truth.formulas = read_formulas(node, truth.study);
  } else {
    node.allow_keys({"formula", "file", "replications", "parameters", "each_repeat"});
    const Node* formula = node.find("formula");
    const Node* file = node.find("file");
    const Node* replications = node.find("replications");
    if (int{formula != nullptr} + int{file != nullptr} + int{replications != nullptr} != 1) {
      node.fail("give one of `formula`, `file` and `replications`");
    }
    if (const Node* parameters = node.find("parameters")) {
      truth.study = override_parameters(document, *parameters, truth.study);
    }
    if (formula) truth.formulas = read_formulas(*formula, truth.study);
    if (file) truth.table = read_truth_table(*file, truth.study);
    if (replications) truth.replications = replications->count(1, int{kMaxPlannedRuns});
    if (const Node* each_repeat = node.find("each_repeat")) {
      if (!replications) each_repeat->fail("only runs can be made anew; add `replications`");
      truth.each_repeat = each_repeat->boolean();
    }
    for (const auto& row : truth.table)
      rows += format_points({{row.second.point, row.second.means}});
  }
  truth.key = compute_fingerprint(
      document, {"seed", "factors", "outputs", "simulator", "fidelities", "truth"}, rows,
      &truth.study);
  return truth;
}

void read_check(const Node& document, Setting& setting) {
  const Node absent = Node::map();
  const Node& check = document.find("check") ? document.at("check") : absent;
  check.allow_keys({"grid", "at", "uniform", "file", "regions", "design"});
  setting.check = read_points(check, setting.truth.study);
  if (setting.check.empty()) setting.check = make_default_check_points(setting.truth);

  setting.parts = {{kWholePart, [](const Point&) { return true; }}};
  for (std::size_t j = 0; j < setting.space().size(); ++j) {
    const Factor& factor = setting.space().factors[j];
    for (std::size_t level = 0; level < factor.levels.size(); ++level) {
      setting.parts.push_back({factor.name + "=" + factor.levels[level],
                               [j, level](const Point& point) { return point[j] == level; }});
    }
  }
  if (const Node* regions = check.find("regions")) add_regions(*regions, setting);
  if (const Node* design = check.find("design")) setting.check_design = design->boolean();
}

std::vector<std::string> Setting::part_names() const {
  std::vector<std::string> names;
  names.reserve(parts.size() + 1);
  for (const Part& part : parts) names.push_back(part.name);
  if (check_design) names.emplace_back(kDesignPart);
  return names;
}

}  // namespace sonde::experiment
