#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/predict/predictions.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/import/import.h"
#include "sonde/policy/failures/failure_region.h"
#include "sonde/space/input_distribution.h"
#include "sonde/space/region.h"

namespace sonde::commands {
namespace {

constexpr std::size_t kMaxGridPoints = 2'000'000;
constexpr std::size_t kMaxQuantiles = 100;
constexpr std::int64_t kMaxDraws = 1'000'000;

std::vector<double> read_quantile_levels(const Arguments& arguments) {
  std::vector<double> levels;
  for (const std::string& text : arguments.get_list("quantiles")) {
    const double level = parse_number(text).value_or(kNaN);
    if (!(level > 0 && level < 1)) {
      throw InputError(
          fmt::format("--quantiles takes levels between 0 and 1, such as 0.05,0.5,0.95; not '{}'",
                      make_printable(text)));
    }
    if (std::ranges::count(levels, level) == 0) levels.push_back(level);
    if (levels.size() > kMaxQuantiles) {
      throw InputError(
          fmt::format("--quantiles takes at most {} levels; use --draws", kMaxQuantiles));
    }
  }
  return levels;
}

int find_fidelity(const StudyConfig& config, const std::string& name) {
  if (!config.has_fidelities()) throw InputError("--fidelity: the study has no `fidelities`");
  const std::vector<std::string> names = config.fidelity_names();
  const auto found = std::find(names.begin(), names.end(), name);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  throw InputError(fmt::format("--fidelity is one of {}; not '{}'",
                               make_printable(join(names), 400), make_printable(name)));
}

/// Over the chosen factors. The others have no value, and are averaged over.
std::vector<Setting> make_bounded_grid(Space space, std::size_t values) {
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.factors[j].is_uncertain())
      space = space.fix_factor(j, space.factors[j].get_nominal_value());
  }
  const double size = compute_grid_size(space, values);
  if (size > kMaxGridPoints) {
    throw InputError(fmt::format(
        "--grid {} makes {:.3g} points over {}, and the limit is {}. Take fewer values, or list "
        "the points that you need with --at.",
        values, size, pluralize(static_cast<long long>(space.size()), "factor"), kMaxGridPoints));
  }
  std::vector<Setting> grid = make_grid_points(space, values);
  for (std::size_t j = 0; j < space.size(); ++j) {
    for (std::size_t i = 0; space.factors[j].is_uncertain() && i < grid.size(); ++i)
      grid[i][j] = kNaN;
  }
  return grid;
}

PredictionPoints collect_prediction_points(const Snapshot& study, const Arguments& arguments,
                                           const Warn& warn) {
  const StudyConfig& config = study.config;
  const std::optional<std::string> fidelity_name = arguments.get_text("fidelity");
  const int fidelity =
      fidelity_name ? find_fidelity(config, *fidelity_name) : config.space.top_fidelity();
  PredictionPoints points{.show_fidelity = fidelity_name.has_value()};
  if (const std::optional<std::string> file = arguments.get_text("at")) {
    const ImportedPoints imported = import_points(get_table_source(arguments, *file), config);
    for (const std::string& note : imported.notes) warn(note);
    points.locations = make_locations(imported.points, fidelity);
    for (std::size_t i = 0; !fidelity_name && i < imported.fidelities.size(); ++i) {
      points.locations[i].fidelity = imported.fidelities[i];
      points.show_fidelity = true;
    }
  } else {
    points.locations = make_locations(
        make_bounded_grid(config.space, arguments.get_integer("grid", 1).value()), fidelity);
  }

  std::vector<std::string> averaged;
  for (std::size_t j = 0; j < config.space.size(); ++j) {
    const Factor& factor = config.space.factors[j];
    const auto has_value = [j](const Location& location) { return !std::isnan(location.point[j]); };
    const bool is_shown = !factor.is_uncertain() || arguments.has("draws") ||
                          std::ranges::any_of(points.locations, has_value);
    is_shown ? points.shown_factors.push_back(j) : averaged.push_back(factor.name);
  }
  if (!averaged.empty())
    warn("the predictions are averaged over " + make_printable(join(averaged), 400) + ".");

  const FailureRegion region(config.space, study.runs);
  if (region.empty()) return points;
  std::vector<Location> nominal = points.locations;
  for (Location& location : nominal)
    location.point = fill_nominal_values(config.space, std::move(location.point));
  points.likely_to_fail = region.contains(nominal);
  const auto flagged = std::count(points.likely_to_fail.begin(), points.likely_to_fail.end(), true);
  if (flagged > 0) {
    warn(fmt::format(
        "the region where runs fail holds {} of {}, marked in the column likely_to_fail. "
        "Predictions there are extrapolations.",
        flagged, pluralize(static_cast<long long>(points.locations.size()), "point")));
  }
  return points;
}

Result run_predict(const Arguments& arguments, const Session& session) {
  if (arguments.has("at") == arguments.has("grid")) {
    throw InputError("say where to predict, with either --at points.csv or --grid N");
  }
  PredictOptions options{
      .variance =
          {parse_enum(kVarianceKinds, arguments.get_text("variance").value_or("plugin")).value(),
           static_cast<int>(
               arguments.get_integer("resamples", 2, 100'000).value_or(kDefaultResamples))},
      .quantile_levels = read_quantile_levels(arguments)};
  const auto draws = static_cast<int>(arguments.get_integer("draws", 1, kMaxDraws).value_or(0));
  if (draws > 0 &&
      (arguments.has("quantiles") || arguments.has("variance") || arguments.has("outputs"))) {
    throw InputError(
        "--draws writes whole runs in the place of predictions; leave out --quantiles, --variance "
        "and --outputs");
  }
  const SnapshotPtr study = read_study(arguments, session);
  options.outputs = select_outputs(arguments, study->config);
  options.variance.seed = study->config.seed;
  const auto points = std::make_shared<const PredictionPoints>(
      collect_prediction_points(*study, arguments, session.warn));
  if (draws == 0) warn_of_caveats(*study, session);
  const auto write_table = [=, warn = session.warn](RowWriter& rows) {
    draws > 0 ? write_draws(*study, *points, draws, rows)
              : write_predictions(*study, *points, options, warn, rows);
  };
  return {.table = write_table, .format = Result::Format::table};
}

}  // namespace

Command predict_command() {
  Option variance{"variance", "KIND", "how standard errors are found"};
  for (const auto& kind : kVarianceKinds) variance.choices.emplace_back(kind.name);
  return {
      .name = "predict",
      .topic = Topic::results,
      .summary = "Write predictions with error bars as CSV",
      .description =
          "Writes the factors, then for each output NAME_mean, NAME_se, NAME_lower and NAME_upper "
          "(a 95% interval for the mean), and NAME_noise_sd (of one run). If the simulator fails "
          "in some region, the column likely_to_fail marks the points there.\n\n"
          "For an output that is a quantile, an sd or a probability, NAME_mean is its estimate, "
          "and the interval is for its true value. Uncertain factors that have no value are "
          "averaged over, as are tolerances.",
      .operands = {make_study_operand()},
      .options = make_study_options(make_table_options({
          {"at", "FILE", "a table with a column for each factor; - is standard input"},
          {"grid", "N", "N values of each numeric factor, at every level"},
          make_outputs_option(),
          {"fidelity", "NAME", "predict this fidelity, and not the last"},
          {"quantiles", "LEVELS", "add NAME_q0.05 and so on for a new run, given 0.05,0.5,0.95"},
          {"draws", "N", "write N runs at each point, drawn from the model"},
          {"seed", "N", "the seed of draws and bootstraps; by default the study's"},
          variance,
          {"resamples", "N", "the refits of a bootstrap; 50 by default"},
      })),
      .examples = {{"sonde predict study.yaml --grid 21", "Predict on a grid over the ranges."},
                   {"sonde predict study.db --at points.csv --variance bootstrap",
                    "Predict at your own points, with bootstrap standard errors."},
                   {"sonde predict study.db --at points.csv --draws 1000",
                    "Use the model as an emulator."}},
      .run = run_predict};
}

}  // namespace sonde::commands
