#include "sonde/commands/shared/goal_answer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/json_values.h"
#include "sonde/space/region.h"

namespace sonde::commands {
namespace {

[[noreturn]] void reject_given(const std::string& assignment, const std::string& why) {
  throw InputError(fmt::format("--given {}: {}", make_printable(assignment), why));
}

double parse_given_value(const Factor& factor, const std::string& assignment,
                         const std::string& text) {
  if (factor.is_qualitative()) {
    const auto level = std::ranges::find(factor.levels, text);
    if (level != factor.levels.end()) return static_cast<double>(level - factor.levels.begin());
    reject_given(assignment, fmt::format("there is no such level; did you mean '{}'?",
                                         make_printable(find_nearest_word(text, factor.levels))));
  }
  const double value = parse_number(text).value_or(kNaN);
  if (!std::isfinite(value)) {
    reject_given(
        assignment,
        "expected one number, with a point for a decimal mark; repeat --given for each factor");
  }
  if (const auto fault = check_factor_value(factor, value)) reject_given(assignment, *fault);
  return factor.snap(value);
}

}  // namespace

Section assess_goal_outputs(const Snapshot& study, const Goal& goal) {
  const StudyConfig& config = study.config;
  std::vector<std::size_t> outputs = goal.outputs();
  std::ranges::sort(outputs);
  Section section;
  const std::vector<std::string> names = config.get_visible_output_names();
  for (const std::size_t o : outputs) {
    if (o >= names.size()) continue;
    const Validation validation = validate_study(study.make_context(), goal, o);
    const ValidationAssessment verdict =
        assess_validation(validation, config.space, config.fidelity_names());
    section.add_finding(
        names[o] + ": " + verdict.headline,
        {{"validation", {{names[o], make_verdict_json(verdict, validation.diagnostics)}}}});
    for (const std::string& problem : verdict.problems) section.add_finding(problem);
  }
  return section;
}

std::map<std::size_t, double> parse_given_values(const Arguments& arguments,
                                                 const StudyConfig& config) {
  std::map<std::size_t, double> values;
  for (const std::string& assignment : arguments.get_all("given")) {
    const auto name_before = [&](std::size_t sign) {
      return trim(std::string_view(assignment).substr(0, sign));
    };
    const std::size_t first_sign = assignment.find('=');
    if (first_sign == std::string::npos) reject_given(assignment, "expected FACTOR=VALUE");
    // A name and a level may each hold the sign themselves.
    std::size_t sign = first_sign;
    while (sign != std::string::npos && !config.space.find(name_before(sign))) {
      sign = assignment.find('=', sign + 1);
    }
    if (sign == std::string::npos) {
      reject_given(assignment, fmt::format("there is no such factor; did you mean '{}'?",
                                           make_printable(find_nearest_word(
                                               name_before(first_sign), config.factor_names()))));
    }
    const std::size_t j = *config.space.find(name_before(sign));
    const std::string text(trim(std::string_view(assignment).substr(sign + 1)));
    if (!values.emplace(j, parse_given_value(config.space.factors[j], assignment, text)).second) {
      reject_given(assignment, "this factor is given already; give it once");
    }
  }
  return values;
}

Option make_given_option() {
  return {.name = "given",
          .value = "FACTOR=VALUE",
          .help = "hold a factor at this value; may be repeated",
          .repeatable = true};
}

Answer compute_goal_answer(const Snapshot& study, const Goal& goal, const OptimumOptions& options,
                           const Arguments& arguments, const Session& session) {
  Space space = study.config.space;
  Json given = Json::object();
  std::vector<std::string> words;
  for (const auto& [j, value] : parse_given_values(arguments, study.config)) {
    space = space.fix_factor(j, value);
    const Factor& factor = space.factors[j];
    given[factor.name] = make_value_json(factor, value);
    words.push_back(factor.name + " = " + factor.format(value));
  }
  if (!words.empty() && diagnose_empty_region(space)) {
    throw InputError(
        fmt::format("--given: the restrictions allow no setting with {}; give another value",
                    make_printable(join(words))));
  }
  const StudyContext context{space, study.config.model, study.runs, study.models,
                             study.fidelity_costs};
  Answer answer =
      goal.compute_answer(context, study.config.get_modelled_output_names(), options).value();
  if (!words.empty()) {
    Section& summary = answer.document.sections.front();
    summary.heading = fmt::format("Given {}. {}", join(words), summary.heading);
    summary.data["given"] = given;
  }
  for (const std::string& warning : answer.document.warnings)
    session.warn(make_printable(warning, 4 * warning.size()));
  answer.document.sections.push_back(assess_goal_outputs(study, goal));
  return answer;
}

}  // namespace sonde::commands
