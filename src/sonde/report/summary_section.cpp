#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/report/sections.h"

namespace sonde::report {
namespace {

using Sentences = std::vector<std::string>;

Html make_definition(const std::string& question, const Html& text) {
  return make_element("dt", question) + make_element("dd", text);
}

Html make_card(const Html& heading, const Html& content) {
  return make_element("div", make_element("h3", heading) + content, {{"class", "card"}});
}

std::string describe_error(const Accuracy& accuracy) {
  std::string text =
      fmt::format("Predictions are typically off by {}", format_rounded(accuracy.rmse, 2));
  if (accuracy.rmse >= accuracy.mean_sd) {
    return text + (accuracy.mean_sd > 0 ? ", which is more than it varies over the region." : ".");
  }
  return text + fmt::format(", which is {} of how much it varies over the region.",
                            format_percent(accuracy.rmse / accuracy.mean_sd));
}

std::string format_approximate_runs(std::int64_t runs) {
  const double unit = std::pow(10, std::max(std::floor(std::log10(runs)) - 1, 0.0));
  return "about " + format_count(unit * std::round(static_cast<double>(runs) / unit), "more run");
}

Sentences describe_error_forecast(const Study& study, const ReportAnalysis& analysis,
                                  const OutputAnalysis& output) {
  const double error = output.accuracy.rmse;
  if (output.model->summary().deterministic &&
      (output.sensitivity.variance == 0 || error < 1e-6 * output.accuracy.mean_sd)) {
    return {"Nothing, unless they reveal a new feature: the estimated error is negligible."};
  }
  const double spent = analysis.runs.finished();
  Sentences sentences = {fmt::format(
      "Another {}{} would bring the typical error from {} to about {}.", format_count(spent, "run"),
      study.policy.goal->targets_whole_region() ? "" : ", with no goal,", format_rounded(error, 2),
      format_rounded(output.forecast.predict_rmse(spent), 2))};
  const std::optional<double> target =
      get_target_rmse(study.policy.stop, output.index, output.accuracy);
  const bool unmet = target && *target < error;
  const std::string target_description =
      unmet ? fmt::format("Reaching the target of {}", format_rounded(*target)) : "Halving it";
  const std::optional<std::int64_t> runs =
      output.forecast.estimate_additional_runs(unmet ? *target : error / 2);
  sentences.push_back(runs && *runs > 0 ? fmt::format("{} would take {}.", target_description,
                                                      format_approximate_runs(*runs))
                                        : target_description + " looks out of reach.");
  return sentences;
}

/// Of many factors, names only those that move the output.
std::string describe_extremes(const Space& space, const OutputAnalysis& output) {
  const auto describe = [&](const Point& point) {
    Sentences settings;
    for (std::size_t j = 0; j < space.size(); ++j) {
      const Factor& factor = space.factors[j];
      const bool is_inert = space.size() > 4 && output.sensitivity.factors[j].total.value < 0.002;
      if (is_inert || factor.value_count() < 2) continue;
      settings.push_back(factor.name + "\u00A0=\u00A0" + describe_value(factor, point[j]));
    }
    // An interval here would need the correction for selection bias that an optimum has.
    const Prediction prediction = output.model->predict({{{point, space.top_fidelity()}}})[0];
    return fmt::format("(about {}) at {}",
                       format_to_uncertainty(prediction.mean, 10 * prediction.se()),
                       format_list(settings));
  };
  return fmt::format("The study names no goal. The prediction is lowest {}, and highest {}.",
                     describe(output.lowest), describe(output.highest));
}

/// Whether this output is the objective, and the optimal value of an influential factor is
/// unresolved.
bool is_optimum_unresolved(const Study& study, const ReportAnalysis& analysis,
                           const OutputAnalysis& output) {
  constexpr double kMinInfluence = 0.001;
  const Objective* objective = study.policy.goal->objective();
  return analysis.answer && objective && objective->output == output.index &&
         std::ranges::any_of(analysis.answer->open_factors, [&](std::size_t j) {
           return output.sensitivity.factors[j].total.value > kMinInfluence ||
                  !output.sensitivity.is_clear();
         });
}

Html make_trust_badge(ValidationStatus trust, bool is_unresolved) {
  const auto badge = [](const char* css_class, const char* text) {
    return make_element("span", text, {{"class", std::string("badge ") + css_class}});
  };
  switch (trust) {
    case ValidationStatus::good:
      return is_unresolved ? badge("fair", "! best setting not found yet")
                           : badge("good", "✓ checks passed");
    case ValidationStatus::outliers:
      return badge("fair", "! some points stand out");
    case ValidationStatus::rough:
      return badge("fair", "! rough");
    case ValidationStatus::overconfident:
      return badge("poor", "✕ error bars too narrow");
    case ValidationStatus::unknown:
      break;
  }
  return badge("fair", "? not confirmed");
}

Html make_output_card(const Study& study, const ReportAnalysis& analysis,
                      const OutputAnalysis& output) {
  const ValidationAssessment& assessment = output.assessment;
  std::string trust = assessment.headline;
  if (assessment.status != ValidationStatus::unknown && !output.validation.points.empty() &&
      output.validation.statistic.is_average()) {
    trust += fmt::format(" With each point left out in turn, its 95% intervals held {} of {}.",
                         format_percent(output.validation.errors.coverage),
                         format_count(output.validation.errors.points, "point"));
  }
  if (!assessment.problems.empty()) trust += " " + join(assessment.problems, " ");
  Html answers;
  if (const auto found = study.definitions.find(output.name); found != study.definitions.end()) {
    answers += make_definition("What is it?", found->second);
  }
  answers += make_definition("How accurate is it?", describe_error(output.accuracy)) +
             make_definition("Can it be trusted?", trust) +
             make_definition("Which factors matter?",
                             join(describe_sensitivity(output.sensitivity, study.space()), " "));
  if (study.policy.goal->targets_whole_region() && !study.space().has_random_factors() &&
      output.sensitivity.is_clear()) {
    answers += make_definition("Which setting is best?", describe_extremes(study.space(), output));
  }
  answers += make_definition("What would more runs buy?",
                             join(describe_error_forecast(study, analysis, output), " "));
  const Html heading =
      output.name + " " +
      make_trust_badge(assessment.status, is_optimum_unresolved(study, analysis, output));
  if (&output == &analysis.outputs.front()) return make_card(heading, make_element("dl", answers));
  return make_collapsible(make_element("h3", heading), make_element("dl", answers), "card");
}

Html make_output_cards(const Study& study, const ReportAnalysis& analysis) {
  Html html;
  for (const OutputAnalysis& output : analysis.outputs) {
    html += make_output_card(study, analysis, output);
  }
  return html;
}

Sentences collect_warnings(const Study& study, const ReportAnalysis& analysis) {
  Sentences sentences = study.warnings;
  const RunCounts& runs = analysis.runs;
  if (analysis.outputs.empty()) {
    sentences.emplace_back(runs.ok > 0
                               ? "There is no model, because these runs could not be fitted."
                               : "There is no model yet, because no run has succeeded.");
    if (runs.finished() == 0) sentences.emplace_back("Start the study with “sonde run”.");
  } else if (analysis.outputs.size() < study.output_count()) {
    sentences.push_back(fmt::format("This page shows {} of the {} outputs.",
                                    analysis.outputs.size(), study.output_count()));
  }
  if (runs.failed > 0) {
    sentences.push_back(fmt::format(
        "{} failed ({} of those finished), and gave no data; see Failures.",
        format_count(runs.failed, "run"), format_percent(1.0 * runs.failed / runs.finished())));
    if (analysis.fails_in_a_region && runs.ok > 0)
      sentences.emplace_back(
          "They gather in part of the region, where predictions are extrapolations.");
  }
  const auto too_short =
      std::count_if(study.context.runs.begin(), study.context.runs.end(), [](const Run& run) {
        return std::any_of(run.result.outputs.begin(), run.result.outputs.end(),
                           [](const Measurement& output) { return output.series_too_short; });
      });
  if (too_short > 0) {
    sentences.push_back(
        fmt::format("In {} the series was too short for its autocorrelation, so "
                    "the noise there may be understated.",
                    format_count(too_short, "run")));
  }
  return sentences;
}

}  // namespace

Html render_summary_section(const Study& study, const ReportAnalysis& analysis) {
  Html html;
  const Sentences warnings = collect_warnings(study, analysis);
  if (!warnings.empty()) html += make_element("p", join(warnings, " "), {{"class", "caution"}});
  if (!analysis.answer) return html + make_output_cards(study, analysis);
  const Document& document = analysis.answer->document;
  return html + make_card(document.sections.front().heading, render_answer_summary(document));
}

Html render_outputs_section(const Study& study, const ReportAnalysis& analysis) {
  return analysis.answer ? make_output_cards(study, analysis) : Html();
}

}  // namespace sonde::report
