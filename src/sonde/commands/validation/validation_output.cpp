#include "sonde/commands/validation/validation_output.h"

#include <fmt/format.h>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/validation/assessment.h"
#include "sonde/commands/shared/json_values.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/report/study_tables.h"

namespace sonde::commands {
namespace {

Json make_errors_json(const ErrorSummary& errors) {
  return {{"rmse", errors.rmse},           {"r2", errors.r2},
          {"coverage", errors.coverage},   {"points", errors.points},
          {"max_error", errors.max_error}, {"standardized_rms", errors.standardized_rms}};
}

Json make_checked_point_json(const StudyConfig& config, const CheckedPoint& point) {
  Json json = {{"factors", make_point_json(config.space, point.location.point)},
               {"runs", point.runs},
               {"observed", point.observed},
               {"predicted", point.predicted},
               {"standardized_residual", point.standardized()}};
  if (config.has_fidelities()) json["fidelity"] = config.fidelities[point.location.fidelity].name;
  return json;
}

Json make_checks_json(const Diagnostics& evidence) {
  Json json{{"checks", Json::array()},
            {"noise_checks", Json::array()},
            {"band_checks", Json::array()},
            {"unreplicated", evidence.unreplicated}};
  for (const IntervalCheck& check : evidence.interval_checks) {
    json["checks"].push_back({{"by", get_enum_name(kValidationMethods, check.method)},
                              {"where", check.region.name},
                              {"points", check.points},
                              {"coverage", check.coverage},
                              {"size", check.error_ratio},
                              {"worst", check.max_score},
                              {"p_value", check.p_value}});
  }
  for (const BandCheck& band : evidence.band_checks) {
    json["band_checks"].push_back({{"fitted", band.fitted},
                                   {"observed", band.observed},
                                   {"runs", static_cast<std::int64_t>(band.runs)},
                                   {"size", band.error_ratio},
                                   {"p_value", band.p_value}});
  }
  for (const NoiseCheck& check : evidence.noise_checks) {
    json["noise_checks"].push_back({{"where", check.region.name},
                                    {"degrees_of_freedom", check.degrees_of_freedom},
                                    {"excess", check.excess},
                                    {"p_value", check.p_value}});
  }
  return json;
}

Json make_fractions_json(std::span<const FrequencyCheck> checks) {
  Json json = Json::array();
  for (const FrequencyCheck& check : checks) {
    json.push_back({{"where", check.subset},
                    {"runs", static_cast<std::int64_t>(check.runs)},
                    {"expected", check.expected},
                    {"observed", check.observed},
                    {"p_value", check.p_value}});
  }
  return json;
}

Section make_assessment_section(const StudyConfig& config, const std::string& name,
                                const Validation& validation) {
  const ValidationAssessment assessment =
      assess_validation(validation, config.space, config.fidelity_names());
  Section section{.heading = name + ": " + assessment.headline,
                  .findings = assessment.reasons,
                  .heading_style = assessment.status == ValidationStatus::good ? Style::green
                                   : assessment.status == ValidationStatus::overconfident
                                       ? Style::red
                                       : Style::yellow,
                  .data = make_verdict_json(assessment, validation.diagnostics)};
  section.data.update(make_checks_json(validation.diagnostics));
  if (const auto& check = validation.mahalanobis) {
    section.data["mahalanobis"] = {{"distance", check->distance},
                                   {"degrees_of_freedom", check->degrees_of_freedom},
                                   {"p_value", check->p_value},
                                   {"whitened_errors", check->whitened}};
  }
  if (const auto& check = validation.distribution) {
    section.data["distribution"] = {
        {"holds", !find_quantile_misfit(*check) && !find_statistic_misfit(*check)},
        {"quantiles", make_fractions_json(check->quantile_checks)},
        {"own", make_fractions_json(check->statistic_checks)}};
  }
  return section;
}

Section make_errors_section(const StudyConfig& config, const Validation& validation) {
  Section section{.table = {{validation.held_out ? "test file" : "leaving one out", "points",
                             "RMSE", "R2", "95% coverage", "RMS standardised residual"}},
                  .data = make_errors_json(validation.errors)};
  section.data["noise_rmse"] = validation.noise_rmse;
  for (std::size_t k = 0; k < validation.by_fidelity.size(); ++k) {
    const bool is_split = config.has_fidelities();
    const ErrorSummary& errors = is_split ? validation.by_fidelity[k] : validation.errors;
    if (errors.points == 0) continue;
    const std::string label = is_split ? config.fidelities[k].name : "all";
    section.add_row({label, std::to_string(errors.points), format_rounded(errors.rmse),
                     fmt::format("{:.4f}", errors.r2), format_percent(errors.coverage),
                     format_rounded(errors.standardized_rms)});
    if (is_split) section.data["fidelities"][label] = make_errors_json(errors);
  }
  if (validation.score) {
    section.add_finding(fmt::format("The score is {:.4g}; higher is better.", *validation.score),
                        {{"score", *validation.score}});
  }
  return section;
}

Section make_worst_points_section(const StudyConfig& config, const Validation& validation) {
  Section section{
      .table = report::make_worst_points_rows(validation, config.space, config.fidelity_names())};
  section.add_finding(fmt::format("Beyond {:.2f} either way is an outlier (Bonferroni, 5%).",
                                  validation.outlier_bound),
                      {{"outlier_bound", validation.outlier_bound},
                       {"outliers", validation.outliers},
                       {"worst", Json::array()}});
  for (const std::size_t i : validation.worst) {
    section.data["worst"].push_back(make_checked_point_json(config, validation.points[i]));
  }
  return section;
}

}  // namespace

Document make_validation_document(const Snapshot& study, std::span<const Validation> results) {
  constexpr std::size_t kMaxLevelsShown = 24;
  const StudyConfig& config = study.config;
  Document document{{{.data = {{"method", results.front().held_out ? "test" : "leave_one_out"}}}}};
  for (std::size_t k = 0; k < results.size(); ++k) {
    const std::string name = config.get_visible_output_names()[k];
    const auto add = [&](Section section) {
      section.data = {{"outputs", {{name, section.data}}}};
      document.sections.push_back(std::move(section));
    };
    add(make_assessment_section(config, name, results[k]));
    // Residuals of the mean are uninformative about a quantile or an sd.
    const bool shows_residuals = !results[k].points.empty() && results[k].statistic.is_average();
    for (const Section& section :
         {make_errors_section(config, results[k]), make_worst_points_section(config, results[k])}) {
      add(shows_residuals ? section : Section{.data = section.data});
    }
    const ModelSummary summary = study.models[k]->summary();
    add({.findings = describe_model(summary),
         .data = {{"model", make_model_summary_json(config, summary)}}});
    for (const LevelCorrelations& correlations : summary.level_correlations) {
      if (correlations.levels.size() <= kMaxLevelsShown)
        add({.table = report::make_correlation_rows(correlations)});
    }
  }
  return document;
}

void write_residuals(const Snapshot& study, std::span<const Validation> results, RowWriter& rows) {
  const StudyConfig& config = study.config;
  std::vector<std::string> header = config.factor_names();
  header.insert(header.end(), {"fidelity", "output", "runs", "observed", "predicted", "sd",
                               "standardized_residual"});
  rows.row(header);
  const std::vector<std::string> names = config.get_visible_output_names();
  for (std::size_t k = 0; k < results.size(); ++k) {
    for (const CheckedPoint& point : results[k].points) {
      write_point(config.space, point.location.point, rows);
      rows.text(config.fidelities[point.location.fidelity].name).text(names[k]);
      rows.integer(point.runs).number(point.observed).number(point.predicted).number(point.sd);
      rows.number(point.standardized()).end_row();
    }
  }
}

}  // namespace sonde::commands
