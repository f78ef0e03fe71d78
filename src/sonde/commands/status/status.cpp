#include "sonde/commands/status/status.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/analysis/number_format.h"
#include "sonde/analysis/validation/assessment.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/json_values.h"
#include "sonde/report/study_tables.h"

namespace sonde::commands {
namespace {

constexpr std::size_t kMaxLevelsShown = 12;

std::string format_grouped_count(std::int64_t count, std::string_view noun) {
  return format_count(static_cast<double>(count), noun);
}

std::string describe_state(const Snapshot& study, const RunCounts& runs) {
  if (study.stopped == "budget") {
    const bool pilot_only = study.config.policy.design.criterion == Criterion::none;
    return pilot_only ? "finished: the design is complete" : "finished: the budget is spent";
  }
  if (study.stopped == "precision") return "finished: the precision is reached";
  if (study.stopped == "time") return "finished: the time is up";
  if (study.running) return "running";
  if (study.config.has_simulator()) return "not finished; `sonde run` carries on";
  return runs.pending > 0 ? "waiting for results from `sonde tell`"
                          : "open; `sonde ask` gives the next runs";
}

Section make_summary_section(const Snapshot& study, const RunTotals& totals) {
  const RunCounts& runs = totals.all;
  const Budget& budget = study.config.policy.budget;
  const std::int64_t point_count = count_points(study.config.space, study.runs);
  const double cost = totals.cost(study.fidelity_costs);
  std::set<int> batches;
  for (const Run& run : study.runs) batches.insert(run.batch);

  std::string line = fmt::format("{} at {}", format_grouped_count(runs.ok, "good run"),
                                 format_grouped_count(point_count, "point"));
  if (runs.failed > 0) line += fmt::format(", {} failed", runs.failed);
  if (runs.pending > 0) line += fmt::format(", {} pending", runs.pending);
  if (!study.discarded.empty()) line += fmt::format(", {} discarded", study.discarded.size());
  if (study.excluded_count > 0) line += fmt::format(", {} set aside", study.excluded_count);
  line += ", in " + pluralize(std::ssize(batches), "batch");
  if (budget.runs && *budget.runs != runs.finished()) {
    line += "; the budget is " + format_grouped_count(*budget.runs, "run");
  }
  if (study.config.has_fidelities() || budget.cost) {
    line += "; cost " + format_rounded(cost, 4);
    if (budget.cost) line += " of " + format_rounded(*budget.cost, 4);
  }
  if (study.elapsed_seconds > 0) {
    line += "; time " + format_duration(study.elapsed_seconds);
    if (budget.seconds) line += " of " + format_duration(*budget.seconds);
  }
  return {.findings = {study.config.name + ": " + describe_state(study, runs), line},
          .data = {{"name", study.config.name},
                   {"runs", make_counts_json(runs)},
                   {"points", point_count},
                   {"batches", batches.size()},
                   {"cost", cost},
                   {"stopped", study.stopped.empty() ? Json() : Json(study.stopped)},
                   {"running", study.running},
                   {"seconds", study.elapsed_seconds},
                   {"planned", study.planned},
                   {"set_aside", study.excluded_count},
                   {"budget",
                    {{"runs", budget.runs},
                     {"cost", budget.cost},
                     {"seconds", budget.seconds},
                     {"points", budget.points}}},
                   {"outputs", Json::object()},
                   {"fidelities", Json::object()}}};
}

/// An output's part of the status. The outputs from `study.empty_outputs` follow the visible ones.
struct OutputStatus {
  std::string name;
  std::optional<ModelSummary> model;
  /// "estimated RMSE ...", or that there is no model.
  std::string error = "no model yet";
  /// In whole sentences.
  std::vector<std::string> warnings;
  Json data;
};

OutputStatus make_output_status(const Snapshot& study, std::size_t k, const std::string& name,
                                std::int64_t missing_count) {
  OutputStatus output{name};
  const bool is_single_path = std::ranges::count(study.single_path_outputs, k) > 0;
  const std::int64_t short_series_count = std::ranges::count_if(study.runs, [&](const Run& run) {
    return run.result.status == RunStatus::ok && k < run.result.outputs.size() &&
           run.result.outputs[k].series_too_short;
  });
  output.data = {{"rmse", kNaN},
                 {"relative_rmse", kNaN},
                 {"short_series", short_series_count},
                 {"missing", missing_count},
                 {"single_sample_path", is_single_path},
                 {"model", Json()}};
  if (k < study.models.size()) {
    ModelSummary& model = output.model.emplace(study.models[k]->summary());
    if (is_single_path) model.notes.emplace_back(kSinglePathText);
    const double rmse = study.history.back().rmse[k];
    const double relative_rmse = study.history.back().relative_rmse[k];
    output.data.update({{"rmse", rmse},
                        {"relative_rmse", relative_rmse},
                        {"model", make_model_summary_json(study.config, model)}});
    output.error = "estimated RMSE " + format_rounded(rmse);
    if (std::isfinite(relative_rmse)) {
      output.error += fmt::format(", {}% of its variation over the region",
                                  format_rounded(100 * relative_rmse, 2));
    }
    output.warnings = model.warnings;
    std::ranges::move(std::exchange(model.notes, {}), std::back_inserter(output.warnings));
  }
  if (short_series_count > 0) {
    output.warnings.push_back(fmt::format(
        "The series is too short for its autocorrelation in {}, so its variance may be too low. "
        "Make the runs longer.",
        format_grouped_count(short_series_count, "run")));
  }
  if (missing_count > 0) {
    output.warnings.push_back(fmt::format(
        "It has no value in {}, made before it was an output. `sonde tell` can fill those in, from "
        "a table of `run` and {}.",
        format_grouped_count(missing_count, "good run"), make_printable(output.name)));
  }
  return output;
}

std::vector<OutputStatus> list_output_statuses(const Snapshot& study, const RunCounts& runs) {
  std::vector<OutputStatus> outputs;
  for (const std::string& name : study.config.get_visible_output_names()) {
    const std::size_t k = outputs.size();
    outputs.push_back(make_output_status(
        study, k, name, k < study.config.outputs.size() ? count_missing_values(study.runs, k) : 0));
  }
  for (const std::string& name : study.empty_outputs) {
    outputs.push_back(make_output_status(study, std::string::npos, name, runs.ok));
  }
  return outputs;
}

std::string describe_forecast(const PrecisionForecast& forecast) {
  const std::string target = "an RMSE of " + format_rounded(forecast.target_rmse);
  if (!forecast.more_runs) return target + " is out of reach";
  if (*forecast.more_runs == 0) return target + " is reached";
  return fmt::format("{} needs about {}", target,
                     format_grouped_count(*forecast.more_runs, "more run"));
}

void add_output_sections(const StudyConfig& config, OutputStatus output,
                         const PrecisionForecast* forecast, Document& document) {
  Section section{.heading = output.name, .table = {{"error", output.error}}};
  if (forecast != nullptr) {
    section.add_row({"forecast", describe_forecast(*forecast)});
    output.data["forecast"] = {{"rmse", forecast->target_rmse}, {"more_runs", forecast->more_runs}};
  }
  section.data["outputs"][output.name] = std::move(output.data);
  const ModelSummary model = output.model.value_or(ModelSummary());
  if (output.model) section.findings = describe_model(model);
  for (std::size_t i = 0; i < model.fidelity_links.size(); ++i) {
    section.add_finding(report::describe_fidelity_link(model.fidelity_links[i],
                                                       config.fidelities[i].name,
                                                       config.fidelities[i + 1].name) +
                        ".");
  }
  std::ranges::copy(output.warnings, std::back_inserter(section.findings));
  document.sections.push_back(std::move(section));
  for (const LevelCorrelations& levels : model.level_correlations) {
    if (levels.levels.size() <= kMaxLevelsShown)
      document.sections.push_back({.table = report::make_correlation_rows(levels)});
  }
}

Section make_fidelities_section(const Snapshot& study, const RunTotals& totals) {
  Section section{
      "Spending by fidelity",
      report::make_spending_rows(study.runs, study.config.fidelity_names(), study.fidelity_costs)};
  for (std::size_t level = 0; level < study.config.fidelities.size(); ++level) {
    const Fidelity& fidelity = study.config.fidelities[level];
    const RunCounts& runs = totals.by_fidelity[level];
    const double cost = study.fidelity_costs[level];
    section.data["fidelities"][fidelity.name] = {
        {"runs", make_counts_json(runs)},
        {"cost", cost * static_cast<double>(runs.finished())},
        {"cost_per_run", cost},
        {"measured", !fidelity.cost}};
  }
  return section;
}

std::string format_next_steps(const Snapshot& study, const std::string& name) {
  if (study.models.empty()) return "";
  TextRows rows;
  if (const AnswerCommand answer = study.config.policy.goal->command(); !answer.name.empty()) {
    rows.push_back(
        {fmt::format("sonde {} {}", answer.name, name), fmt::format("# {}", answer.purpose)});
  }
  const char* points = study.config.space.size() > 4 ? " --at points.csv" : " --grid 11";
  rows.push_back({"sonde predict " + name + points, "# predictions with error bars"});
  rows.push_back({"sonde validate " + name, "# whether to trust them"});
  rows.push_back({"sonde report " + name + " -o report.html", "# all of it on one page"});
  return "Next:\n" + align_columns(rows, 2);
}

}  // namespace

Document make_status_document(const Snapshot& study, const PrecisionForecasts& forecasts) {
  const RunTotals totals(study.config.space.fidelity_count, study.runs);
  Document document{{make_summary_section(study, totals)}};
  std::vector<OutputStatus> outputs = list_output_statuses(study, totals.all);
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    add_output_sections(study.config, std::move(outputs[k]),
                        forecasts.contains(k) ? &forecasts.at(k) : nullptr, document);
  }
  if (study.config.has_fidelities())
    document.sections.push_back(make_fidelities_section(study, totals));
  add_run_history(study, document);
  return document;
}

Result make_brief_status(const Snapshot& study, const Session& session,
                         const std::string& study_arguments) {
  const Document full = make_status_document(study);
  Section summary = full.sections.front();
  for (const OutputStatus& output :
       list_output_statuses(study, RunTotals(study.config.space.fidelity_count, study.runs).all)) {
    for (const std::string& warning : output.warnings)
      session.warn(make_printable(output.name) + ": " + warning);
    if (output.model) summary.add_finding(output.name + ": " + output.error);
  }
  const std::string next_steps =
      study_arguments.empty() ? "" : format_next_steps(study, study_arguments);
  return {.text = make_constant_text(render_text({{summary}}, {}) + next_steps),
          .data = make_constant_data(render_json(full))};
}

}  // namespace sonde::commands
