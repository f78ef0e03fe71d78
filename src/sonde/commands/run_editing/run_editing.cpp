#include "sonde/commands/run_editing/run_editing.h"

#include <fmt/format.h>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/json_values.h"
#include "sonde/commands/shared/study_arguments.h"

namespace sonde::commands {

std::vector<Option> make_run_editing_options(std::vector<Option> extra_options) {
  extra_options.insert(
      extra_options.begin(),
      {"where", "FORMULA",
       "only the runs for which it holds; it may use the columns of export, cause and version"});
  extra_options.insert(extra_options.end(),
                       {make_json_option(), make_force_option(), make_rename_option()});
  return make_study_options(std::move(extra_options));
}

StudyWriter open_for_run_editing(const Arguments& arguments, const Session& session) {
  return {get_study_source(arguments),
          {.force = arguments.has("force"), .keep_overrides = true, .must_exist = true},
          session.warn};
}

Result make_run_editing_result(const Study& study, const std::vector<std::int64_t>& changed,
                               const std::string& done, const std::string& next_step) {
  const RunCounts& runs = study.totals().all;
  std::string text = changed.empty()
                         ? "No run was changed, since none that was chosen needs it.\n"
                         : fmt::format("{} {}: {}.\n", done, pluralize(std::ssize(changed), "run"),
                                       make_printable(format_run_ranges(changed), 400));
  text += fmt::format("The study has {}, {} failed, {} pending and {} discarded.\n",
                      pluralize(runs.ok, "good run"), runs.failed, runs.pending,
                      study.discarded().size());
  if (!changed.empty() && !next_step.empty()) text += next_step + "\n";
  return {.text = make_constant_text(text),
          .data = make_constant_data({{"changed", changed},
                                      {"runs", make_counts_json(runs)},
                                      {"discarded", study.discarded().size()}})};
}

}  // namespace sonde::commands
