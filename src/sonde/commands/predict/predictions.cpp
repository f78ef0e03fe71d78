#include "sonde/commands/predict/predictions.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/model/averaging/averaged_model.h"
#include "sonde/model/multi_output_model.h"
#include "sonde/model/predict/statistics/run_distribution.h"

namespace sonde::commands {
namespace {

/// Writes rows that start with a location, and end with whether runs are likely to fail there.
struct LocationRows {
  const StudyConfig& config;
  const PredictionPoints& points;
  RowWriter& rows;

  void write_header(std::span<const std::string> columns) const {
    for (const std::size_t j : points.shown_factors) rows.text(config.space.factors[j].name);
    if (points.show_fidelity) rows.text("fidelity");
    for (const std::string& column : columns) rows.text(column);
    if (!points.likely_to_fail.empty()) rows.text("likely_to_fail");
    rows.end_row();
  }
  void start_row(const Location& location) const {
    for (const std::size_t j : points.shown_factors) {
      const double value = location.point[j];
      std::isnan(value) ? void(rows.number(value))
                        : write_value(config.space.factors[j], value, rows);
    }
    if (points.show_fidelity) rows.text(config.fidelities[location.fidelity].name);
  }
  void end_row(std::size_t index) const {
    if (!points.likely_to_fail.empty()) rows.integer(points.likely_to_fail[index] ? 1 : 0);
    rows.end_row();
  }
};

bool has_random_setting(const Space& space, std::span<const Location> locations) {
  return std::ranges::any_of(locations, [&](const Location& location) {
    return is_random_setting(space, location.point);
  });
}

/// One output's part of the table, for one chunk of locations at a time.
struct OutputColumns {
  ModelPtr model;
  /// Null if the output has no quantile columns.
  std::unique_ptr<RunDistribution> distribution;
  std::vector<Prediction> predictions;
  /// For each location, the quantile at each level.
  std::vector<double> quantiles;

  void predict(const Space& space, std::span<const Location> locations,
               const PredictOptions& options) {
    const bool is_averaged = has_random_setting(space, locations);
    if (is_averaged && options.variance.kind != VarianceKind::plugin) {
      throw InputError(
          "--variance cannot resample an average; give each uncertain factor a value and each "
          "tolerance 0, or leave it out");
    }
    predictions = is_averaged ? predict_settings(space, model, locations)
                              : predict_with_variance(space, *model, locations, options.variance);
    if (!distribution) return;
    const std::vector<double>& levels = options.quantile_levels;
    quantiles.resize(locations.size() * levels.size());
    for (std::size_t k = 0; is_averaged && k < levels.size(); ++k) {
      const Statistic quantile{.level = levels[k], .averaged_kind = Statistic::Kind::quantile};
      const auto averager = std::make_shared<Averager>(space, model, quantile, AveragingOptions());
      for (std::size_t i = 0;
           const double value : make_averaged_model(*model, averager)->predict_mean(locations))
        quantiles[i++ * levels.size() + k] = value;
    }
    if (is_averaged) return;
    distribution->visit(locations, [&](std::size_t i, const RunStatistics& at) {
      for (std::size_t k = 0; k < levels.size(); ++k) {
        quantiles[i * levels.size() + k] = model->unit() * at.new_run_quantile(levels[k]);
      }
    });
  }

  void write_cells(std::size_t i, RowWriter& rows) const {
    const Prediction& prediction = predictions[i];
    rows.number(prediction.mean).number(prediction.se());
    rows.number(prediction.lower()).number(prediction.upper()).number(prediction.noise_sd());
    const std::size_t level_count = quantiles.size() / predictions.size();
    for (const double value : std::span(quantiles).subspan(i * level_count, level_count))
      rows.number(value);
  }
};

}  // namespace

void write_predictions(const Snapshot& study, const PredictionPoints& points,
                       const PredictOptions& options, const Warn& warn, RowWriter& rows) {
  const StudyConfig& config = study.config;
  const std::vector<std::string> names = config.get_visible_output_names();
  std::vector<OutputColumns> outputs;
  std::vector<std::string> header;
  for (const std::size_t k : options.outputs) {
    outputs.push_back({study.models[k]});
    for (const char* suffix : {"_mean", "_se", "_lower", "_upper", "_noise_sd"})
      header.push_back(names[k] + suffix);
    const bool is_mean = k < config.outputs.size() ||
                         config.derived[k - config.outputs.size()].kind == Statistic::Kind::mean;
    if (!is_mean || options.quantile_levels.empty()) continue;
    outputs.back().distribution =
        std::make_unique<RunDistribution>(config.space, study.models[k]->run_model());
    for (const double level : options.quantile_levels) {
      header.push_back(names[k] + "_q" + format_number(level));
      const std::string caveat = outputs.back().distribution->get_caveat(level);
      if (!caveat.empty()) warn(make_printable(names[k]) + ": " + caveat);
    }
  }
  // Chunks bound the memory, but each would repeat the refits of a resampled variance.
  constexpr std::size_t kPredictionsInChunk = 100'000;
  const std::span<const Location> all = points.locations;
  const std::size_t chunk = options.variance.kind == VarianceKind::plugin
                                ? kPredictionsInChunk / outputs.size()
                                : all.size();
  const LocationRows table{config, points, rows};
  if (all.empty()) table.write_header(header);
  for (std::size_t start = 0; start < all.size(); start += chunk) {
    const std::span<const Location> part = all.subspan(start, std::min(chunk, all.size() - start));
    for (OutputColumns& output : outputs) output.predict(config.space, part, options);
    // After the first predictions, so that an error in them leaves no output.
    if (start == 0) table.write_header(header);
    for (std::size_t i = 0; i < part.size(); ++i) {
      table.start_row(part[i]);
      for (const OutputColumns& output : outputs) output.write_cells(i, rows);
      table.end_row(start + i);
    }
  }
}

void write_draws(const Snapshot& study, const PredictionPoints& points, int draws,
                 RowWriter& rows) {
  constexpr std::size_t kValuesInChunk = 1'000'000;
  const StudyConfig& config = study.config;
  std::vector<std::string> header = config.output_names();
  header.insert(header.begin(), "replication");
  std::vector<const DerivedOutput*> computed;
  for (const DerivedOutput& output : config.derived) {
    if (!output.has_run_values() || output.is_factor) continue;
    computed.push_back(&output);
    header.push_back(output.name);
  }
  const MultiOutputModel model(config.space, std::span(study.models).first(config.outputs.size()));
  const std::span<const Location> all = points.locations;
  const bool is_random = has_random_setting(config.space, all);
  const std::size_t chunk =
      is_random ? 1 : std::max<std::size_t>(kValuesInChunk / config.outputs.size() / draws, 1);
  Random random(config.seed);
  const LocationRows table{config, points, rows};
  table.write_header(header);
  for (std::size_t start = 0; start < all.size(); start += chunk) {
    std::span<const Location> part = all.subspan(start, std::min(chunk, all.size() - start));
    std::vector<Location> drawn;
    if (is_random) {
      // Each run gets its own inputs.
      drawn = make_locations(
          InputDistribution(config.space, part[0].point).draw_points(draws, random.uniform_bits()),
          part[0].fidelity);
      random.shuffle(drawn);
      part = drawn;
    }
    const int runs_per_point = is_random ? 1 : draws;
    const Samples runs = model.draw_runs(part, runs_per_point, random);
    for (Eigen::Index run = 0; run < std::ssize(part) * runs_per_point; ++run) {
      table.start_row(part[run / runs_per_point]);
      rows.integer(run % draws + 1);
      Point variables = part[run / runs_per_point].point;
      for (const Eigen::MatrixXd& output : runs) {
        rows.number(variables.emplace_back(output(run / runs_per_point, run % runs_per_point)));
      }
      for (const DerivedOutput* output : computed) rows.number(output->formula(variables));
      table.end_row(start + run / draws);
    }
  }
}

}  // namespace sonde::commands
