#include "sonde/commands/shared/goal_answer.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/goals/propagation_answer.h"

namespace sonde::commands {
namespace {

Result run_propagate(const Arguments& arguments, const Session& session) {
  const SnapshotPtr study = read_study(arguments, session);
  const StudyConfig& config = study->config;
  const Setting setting = complete_setting(config.space, parse_given_values(arguments, config));
  warn_of_failure_region(*study, session);
  Document document =
      make_propagation_document(study->make_context(), config.get_visible_output_names(),
                                select_outputs(arguments, config), setting);
  if (config.policy.goal->command().name == "propagate")
    document.sections.push_back(assess_goal_outputs(*study, *config.policy.goal));
  return make_result(std::move(document));
}

}  // namespace

Command propagate_command() {
  return {
      .name = "propagate",
      .topic = Topic::results,
      .summary = "Say what will happen, given the uncertain factors",
      .description =
          "Averages each output over the factors that have a distribution or a tolerance, and over "
          "the noise. Chosen factors take their start, or the value of --given.\n\n"
          "A simulator's output also gets the sd and quantiles of one outcome, and a small "
          "probability its reliability index, its design point and each input's importance. The "
          "intervals allow for the model's own uncertainty, and for the finite size of any "
          "samples.",
      .operands = {make_study_operand()},
      .options =
          make_study_options({make_given_option(), make_outputs_option(), make_json_option()}),
      .examples = {{"sonde propagate study.yaml", "Find the distribution of each output."},
                   {"sonde propagate study.yaml --given width=260 --set factors.load.sd=1.2",
                    "Do so for another width and a more uncertain load, with no new runs."}},
      .run = run_propagate};
}

}  // namespace sonde::commands
