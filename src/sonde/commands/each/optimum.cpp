#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/goal_answer.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/goals/goals.h"
#include "sonde/model/derived/derive.h"

namespace sonde::commands {
namespace {

GoalPtr select_goal(const Arguments& arguments, const StudyConfig& config) {
  if (arguments.has("minimize") && arguments.has("maximize")) {
    throw InputError("give only one of --minimize and --maximize");
  }
  const std::vector<std::string> names = config.get_modelled_output_names();
  const GoalPtr& study_goal = config.policy.goal;
  const std::string flag = arguments.has("maximize") ? "maximize" : "minimize";
  if (const std::optional<std::string> name = arguments.get_text(flag)) {
    Objective objective{.subject_to = study_goal->constraints()};
    objective.sense = flag == "maximize" ? Sense::maximize : Sense::minimize;
    objective.output = std::find(names.begin(), names.end(), *name) - names.begin();
    if (objective.output == names.size()) {
      throw InputError(fmt::format("--{}: there is no output '{}'; did you mean '{}'?", flag,
                                   make_printable(*name),
                                   make_printable(find_nearest_word(*name, names))));
    }
    return make_robust_goal(config.space, make_optimum_goal(std::move(objective)));
  }
  if (const std::string_view other = study_goal->command().name;
      other != "optimum" && !other.empty()) {
    throw InputError(fmt::format(
        "`sonde {0}` answers this study's goal; for a best setting, pass --minimize {1} or "
        "--maximize {1}",
        other, make_printable(names.front())));
  }
  if (study_goal->command().name.empty()) {
    throw InputError(fmt::format(
        "the study has no goal to minimize or maximize; pass --minimize {0} or --maximize {0}, or "
        "add `goal: {{minimize: {0}}}` to the study file",
        make_printable(names.front())));
  }
  return study_goal;
}

OptimumOptions read_optimum_options(const Arguments& arguments) {
  OptimumOptions options;
  options.feasibility = arguments.get_positive("feasibility").value_or(options.feasibility);
  if (options.feasibility >= 1) throw InputError("--feasibility must be below 1, such as 0.9");
  if (const std::optional<std::string> text = arguments.get_text("caution")) {
    options.caution = parse_number(*text).value_or(kNaN);
    if (!(options.caution >= 0 && std::isfinite(options.caution))) {
      throw InputError(
          fmt::format("--caution must be a number from 0 up, not '{}'", make_printable(*text)));
    }
  }
  return options;
}

/// With a model for the factor that a flag names as the objective, if one does.
Snapshot add_objective_model(Snapshot study, const Arguments& arguments) {
  StudyConfig& config = study.config;
  config.add_factor_output(
      arguments.get_text("minimize").value_or(arguments.get_text("maximize").value_or("")));
  if (config.get_modelled_output_names().size() > study.models.size()) {
    study.models.push_back(derive_models({config.space, config.model, study.runs, study.models},
                                         std::span(config.derived).last(1))[0]);
  }
  return study;
}

Result run_optimum(const Arguments& arguments, const Session& session) {
  const OptimumOptions options = read_optimum_options(arguments);
  const Snapshot study = add_objective_model(*read_study(arguments, session), arguments);
  const GoalPtr goal = select_goal(arguments, study.config);
  const bool is_contour = goal->objective() == nullptr && goal->outputs().size() == 1;
  if (!is_contour && std::ranges::all_of(study.config.space.factors, &Factor::is_uncertain)) {
    throw InputError(
        "every factor is uncertain, so there is no setting to choose; `sonde propagate` gives the "
        "outcome");
  }
  return make_result(compute_goal_answer(study, *goal, options, arguments, session).document);
}

}  // namespace

Command optimum_command() {
  return {
      .name = "optimum",
      .topic = Topic::results,
      .summary = "Find the best setting, and how sure it is",
      .description =
          "Searches the model for the setting that best meets the study's goal, within the "
          "restrictions and away from where runs fail. The answer rests on all the runs, so a "
          "lucky one is never taken for the best.\n\n"
          "With goal.subject_to, it gives the best setting that is feasible with the probability "
          "that --feasibility asks. If there is none, it gives the one most likely to be feasible, "
          "and warns if even that is unlikely.\n\n"
          "With several objectives it gives some 30 settings along their front, and for a contour "
          "it says where the output crosses the level.",
      .operands = {make_study_operand()},
      .options = make_study_options(
          {{"minimize", "OUTPUT", "minimize this output or factor, whatever the study's goal"},
           {"maximize", "OUTPUT", "maximize this output or factor, whatever the study's goal"},
           make_given_option(),
           {"feasibility", "P",
            "the probability with which the constraints must hold (default 0.975)"},
           {"caution", "K",
            "rank settings by their mean made worse by K standard errors (default 0.5)"},
           make_json_option()}),
      .examples = {{"sonde optimum study.yaml", "Find the best setting for the study's goal."},
                   {"sonde optimum study.yaml --given demand=0.22",
                    "Find the best setting of the other factors at this demand."},
                   {"sonde optimum study.db --maximize yield --json",
                    "Find the best setting for any output, as JSON."}},
      .run = run_optimum};
}

}  // namespace sonde::commands
