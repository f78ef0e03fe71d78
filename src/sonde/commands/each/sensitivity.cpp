#include <fmt/format.h>

#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/sensitivity.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/commands/shared/table_arguments.h"

namespace sonde::commands {
namespace {

std::string format_sobol_index(const SobolIndex& index) {
  return fmt::format("{:.3f} ({:.3f} to {:.3f})", index.value, index.lower(), index.upper());
}

Section make_sensitivity_section(const Space& space, const std::string& output,
                                 const Sensitivity& sensitivity) {
  Section section{.heading = output,
                  .table = {{"factor", "first order (95%)", "total (95%)", "main effect"}},
                  .findings = describe_sensitivity(sensitivity, space),
                  .data = {{"restricted", !space.restrictions.empty()}}};
  Json& json = section.data["outputs"][output];
  for (std::size_t j = 0; j < space.size(); ++j) {
    const std::string& name = space.factors[j].name;
    const FactorSensitivity& factor = sensitivity.factors[j];
    json["first"][name] = factor.first.value;
    json["total"][name] = factor.total.value;
    json["first_se"][name] = factor.first.se;
    json["total_se"][name] = factor.total.se;
    if (sensitivity.correlated) {
      json["shapley"][name] = factor.shapley.value;
      json["shapley_se"][name] = factor.shapley.se;
    }
    Json values = Json::array();
    for (const double value : factor.main_effect.values) {
      values.push_back(make_value_json(space.factors[j], value));
    }
    json["main_effects"][name] = {{"values", values},
                                  {"mean", factor.main_effect.means},
                                  {"se", factor.main_effect.ses},
                                  {"lower", factor.main_effect.lowers},
                                  {"upper", factor.main_effect.uppers}};
  }
  json.update({{"noise_share", sensitivity.noise_fraction()},
               {"mean", sensitivity.mean},
               {"variance", sensitivity.variance * square(sensitivity.unit)},
               {"noise_variance", sensitivity.noise_variance * square(sensitivity.unit)},
               {"sd", std::sqrt(sensitivity.variance) * sensitivity.unit},
               {"noise_sd", std::sqrt(sensitivity.noise_variance) * sensitivity.unit}});
  for (const std::size_t j : sensitivity.ranking()) {
    const FactorSensitivity& factor = sensitivity.factors[j];
    section.add_row({space.factors[j].name, format_sobol_index(factor.first),
                     format_sobol_index(factor.total),
                     describe_range(factor.main_effect, space.factors[j])});
    if (sensitivity.correlated)
      section.table.back().insert(section.table.back().begin() + 1,
                                  format_sobol_index(factor.shapley));
  }
  if (sensitivity.correlated)
    section.table[0].insert(section.table[0].begin() + 1, "Shapley effect (95%)");
  return section;
}

using OutputSensitivities = std::vector<std::pair<std::string, Sensitivity>>;

void write_main_effects(const Space& space, const OutputSensitivities& results, RowWriter& rows) {
  rows.row(std::vector<std::string>{"output", "factor", "value", "mean", "se", "lower", "upper"});
  for (const auto& [output, sensitivity] : results) {
    for (std::size_t j = 0; j < space.size(); ++j) {
      const Factor& factor = space.factors[j];
      const MainEffect& effect = sensitivity.factors[j].main_effect;
      for (std::size_t i = 0; i < effect.values.size(); ++i) {
        rows.text(output).text(factor.name);
        write_value(factor, effect.values[i], rows);
        rows.number(effect.means[i]).number(effect.ses[i]);
        rows.number(effect.lowers[i]).number(effect.uppers[i]).end_row();
      }
    }
  }
}

Result run_sensitivity(const Arguments& arguments, const Session& session) {
  if (arguments.has("json") && arguments.has("effects")) {
    throw InputError("--effects writes CSV, so it cannot go with --json, which has them too");
  }
  const SnapshotPtr study = read_study(arguments, session);
  warn_of_failure_region(*study, session);
  warn_of_caveats(*study, session);
  const Space& space = study->config.space;
  OutputSensitivities results;
  Document document;
  for (const std::size_t k : select_outputs(arguments, study->config)) {
    const auto& [output, sensitivity] = results.emplace_back(
        study->config.get_visible_output_names()[k], analyze_sensitivity(space, *study->models[k]));
    document.sections.push_back(make_sensitivity_section(space, output, sensitivity));
  }
  if (const std::vector<std::string> caveats = describe_single_paths(*study); !caveats.empty()) {
    document.sections.push_back({.data = {{"caveats", caveats}}});
  }
  document.sections.push_back({.findings = {describe_assumed_distributions(study->config.space)}});
  Result result = make_result(std::move(document));
  result.table = [space, results](RowWriter& rows) { write_main_effects(space, results, rows); };
  if (arguments.has("effects")) result.format = Result::Format::table;
  return result;
}

}  // namespace

Command sensitivity_command() {
  return {
      .name = "sensitivity",
      .topic = Topic::results,
      .summary = "Say which factors matter, by Sobol' indices and main effects",
      .description =
          "Splits the variance of each output's predicted mean among the factors, as they follow "
          "their distributions or else range evenly over the region. A first-order index is the "
          "fraction that a factor explains alone; a total index adds its interactions. Correlated "
          "factors get Shapley effects too. The intervals allow for the model's own "
          "uncertainty. It also says what fraction of the variation between runs is noise.",
      .operands = {make_study_operand()},
      .options = make_study_options({{"effects", "", "write the main effects as CSV"},
                                     make_outputs_option(),
                                     make_json_option()}),
      .examples = {{"sonde sensitivity study.yaml", "Rank the factors."},
                   {"sonde sensitivity study.db --effects", "Write curves to plot elsewhere."}},
      .run = run_sensitivity};
}

}  // namespace sonde::commands
