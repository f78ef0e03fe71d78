// An experiment file, read and checked: methods to compare in each setting, over macro-replications
// ("repeats"), against a known truth. docs/experiments.md describes every key.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/experiment/metrics.h"
#include "sonde/optimize/optimum.h"
#include "sonde/policy/acquisition/resampling.h"
#include "sonde/space/expression.h"

namespace sonde::experiment {

inline constexpr int kMaxRepeats = 1'000'000;
/// Settings times methods, with sweeps expanded.
inline constexpr std::size_t kMaxCases = 2000;
/// In one set of check points, or one block of a plan.
inline constexpr std::size_t kMaxPoints = 100'000;
inline constexpr std::size_t kMaxPlannedRuns = 10'000'000;

/// Throughout, two objects have an equal `key` exactly when they give the same results.
struct PlanBlock {
  std::vector<Point> points;
  int fidelity = 0;
  int replications = 1;
  /// The method's study, with the block's own output options.
  StudyConfig study;
  std::string key;
};

/// The source of a method's runs: `plan` if it is not empty, otherwise the loop of `study`.
struct Design {
  std::vector<PlanBlock> plan;
  StudyConfig study;
  /// If set, the study's budget is what this design spent in the same repeat.
  std::shared_ptr<const Design> budget_of;
  std::string key;
};

/// What a method takes from the truth at its design points rather than from noisy runs.
enum class Exact { nothing, data, lengthscales };
inline constexpr auto kExacts = std::to_array<Named<Exact>>({
    {"nothing", Exact::nothing},
    {"data", Exact::data},
    {"lengthscales", Exact::lengthscales},
});

struct PublishedFigure {
  double value = kNaN;
  std::string source;
};

struct Method {
  std::string name;
  /// The name as written, which the variants of a sweep share.
  std::string base_name;
  int repeats = 1;
  StudyConfig study;
  std::shared_ptr<const Design> design;
  /// The method's own model chose the design.
  bool adaptive = false;
  /// A qualitative factor whose levels each get a model of their own.
  std::optional<std::size_t> separate;
  Exact exact = Exact::nothing;
  /// The model options of another method, whose length-scales, fitted to this method's data, are
  /// held fixed.
  std::optional<ModelOptions> lengthscales_of;
  VarianceKind variance = VarianceKind::plugin;
  OptimumOptions optimum;
  std::map<Quantity, PublishedFigure> published;
  std::string key;
};

struct TruthRow {
  Point point;
  /// One for each output.
  std::vector<double> means;
};

/// One of a formula for each output, a table, or many runs of `study` at its top fidelity.
struct TruthSource {
  std::vector<Expression> formulas;
  /// By Space::make_point_key.
  std::map<Point, TruthRow> table;
  int replications = 0;
  /// Each repeat is measured against new, independent runs.
  bool each_repeat = false;
  StudyConfig study;
  std::string key;
};

/// A subset of the space over which results are reported: the whole space, a level, or a named
/// region.
struct Part {
  std::string name;
  std::function<bool(const Point&)> contains;
};

struct Setting {
  /// Empty in an experiment with no settings.
  std::string name;
  TruthSource truth;
  std::vector<Point> check;
  std::vector<Part> parts;
  /// Errors are also taken at each method's own design points.
  bool check_design = false;
  std::vector<Method> methods;

  const Space& space() const { return truth.study.space; }
  std::vector<std::string> outputs() const { return truth.study.output_names(); }
  /// Those of `parts`, then the design's.
  std::vector<std::string> part_names() const;
};

enum class PlotKind { errors, fits, designs, likelihood, budget, bias, variance };
inline constexpr auto kPlotKinds = std::to_array<Named<PlotKind>>({
    {"errors", PlotKind::errors},
    {"fits", PlotKind::fits},
    {"designs", PlotKind::designs},
    {"likelihood", PlotKind::likelihood},
    {"budget", PlotKind::budget},
    {"bias", PlotKind::bias},
    {"variance", PlotKind::variance},
});

struct Experiment {
  std::string name;
  std::string description;
  std::string source;
  std::int64_t seed = 1;
  std::vector<Metric> metrics;
  std::vector<PlotKind> plots;
  std::vector<Setting> settings;

  bool includes(Metric metric) const;
  bool includes(PlotKind plot) const;
};

struct LoadOptions {
  /// Each is "key=value", as --set takes it.
  std::vector<std::string> overrides;
  /// Replaces each setting's repeats. A method's own `repeats` still caps them.
  std::optional<int> repeats;
  /// If not empty, only the settings or methods of these names are kept.
  std::vector<std::string> settings;
  std::vector<std::string> methods;
};

/// Throws InputError with file, line, key and hint.
Experiment load_experiment(const std::filesystem::path& file, const LoadOptions& options = {});

}  // namespace sonde::experiment
