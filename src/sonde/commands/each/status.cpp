#include "sonde/commands/status/status.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/analysis/forecast.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/policy/policy.h"
#include "sonde/study/disk/simulator_files.h"

namespace sonde::commands {
namespace {

/// Forecasting an output takes about as long as restoring 20 models.
constexpr std::size_t kMaxUnrequestedForecasts = 2;

/// For the outputs that have a target in `stop`. With `halves_errors`, the least accurate outputs
/// also get one, if they have none, of half their present error.
PrecisionForecasts forecast_precision(const Snapshot& study, const StopOptions& stop,
                                      bool halves_errors) {
  if (study.models.empty()) return {};
  const FitRecord& fit = study.history.back();
  std::vector<std::size_t> outputs(study.config.get_visible_output_names().size());
  std::iota(outputs.begin(), outputs.end(), 0);
  std::ranges::stable_sort(outputs, std::greater(),
                           [&](std::size_t k) { return std::fmax(fit.relative_rmse[k], 0); });
  PrecisionForecasts forecasts;
  for (std::size_t rank = 0; rank < outputs.size(); ++rank) {
    const std::size_t k = outputs[rank];
    const double target =
        get_target_rmse(stop, k, {fit.rmse[k], fit.rmse[k] / fit.relative_rmse[k]})
            .value_or(halves_errors && rank < kMaxUnrequestedForecasts ? fit.rmse[k] / 2 : 0);
    if (target > 0) forecasts[k].target_rmse = target;
  }
  std::vector<ModelPtr> models;
  for (const auto& entry : forecasts) models.push_back(study.models[entry.first]);
  StudyContext context = study.make_context();
  context.models = models;
  auto entry = forecasts.begin();
  for (const Forecast& curve : forecast_accuracy(context)) {
    PrecisionForecast& forecast = (entry++)->second;
    forecast.more_runs = curve.estimate_additional_runs(forecast.target_rmse);
  }
  return forecasts;
}

/// The files whose checksum is in no stored version.
std::vector<std::string> find_edited_files(const Snapshot& study) {
  std::vector<std::string> edited;
  for (std::size_t level = 0; level < study.config.fidelities.size(); ++level) {
    for (const FileTimeline timeline(study.config, level, {.database = study.database});
         const SourceFile& file : timeline.get_current_files()) {
      bool named = false;
      bool known = false;
      for (const SimulatorVersion& version : study.versions) {
        named = named || std::ranges::count(version.files, file.name, &SourceFile::name) > 0;
        known =
            known || std::ranges::count(version.files, file.checksum, &SourceFile::checksum) > 0;
      }
      if (named && !known && std::ranges::count(edited, file.name) == 0)
        edited.push_back(file.name);
    }
  }
  return edited;
}

Result run_status(const Arguments& arguments, const Session& session) {
  StopOptions stop{.rmse = arguments.get_positive("rmse"),
                   .relative_rmse = arguments.get_positive("relative-rmse")};
  const SnapshotPtr study = read_study(arguments, session, ModelRequirement::if_any);
  if (!stop.any()) stop = study->config.policy.stop;
  // A program gets only the forecasts that it requested and no check of the files, which saves
  // time.
  const auto make_document = [study, stop](bool is_for_text) {
    Document document = make_status_document(*study, forecast_precision(*study, stop, is_for_text));
    if (!is_for_text) return document;
    if (const std::vector<std::string> edited = find_edited_files(*study); !edited.empty()) {
      document.sections.back().add_finding(fmt::format(
          "Changed since the last run: {}. `sonde run` will replay a few runs to test whether the "
          "results differ.",
          make_printable(join(edited), 400)));
    }
    return document;
  };
  return {.text = [=](const TextStyle& style) { return render_text(make_document(true), style); },
          .data = [=] { return render_json(make_document(false)); }};
}

}  // namespace

Command status_command() {
  return {.name = "status",
          .topic = Topic::run,
          .summary = "Show how far a study has come",
          .description =
              "Shows the runs, each output's estimated error and model, how many more runs a given "
              "precision needs, the spending at each fidelity, and the failures by cause. It works "
              "while the study runs.",
          .operands = {make_study_operand()},
          .options = make_study_options({
              make_json_option(),
              {"rmse", "X", "forecast the runs that this RMSE needs"},
              {"relative-rmse", "X", "the same, as a fraction of the output's variation"},
          }),
          .examples = {{"sonde status study.yaml --rmse 0.01",
                        "See where the study stands, and what an RMSE of 0.01 would take."}},
          .run = run_status};
}

}  // namespace sonde::commands
