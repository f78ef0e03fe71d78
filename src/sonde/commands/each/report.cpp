#include "sonde/report/report.h"

#include <fmt/format.h>

#include "sonde/analysis/number_format.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/file_arguments.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/study/totals.h"

namespace sonde::commands {
namespace {

std::vector<std::size_t> read_output_selection(const Arguments& arguments,
                                               const StudyConfig& config) {
  if (!arguments.has("outputs")) return {};
  std::vector<std::size_t> chosen = select_outputs(arguments, config);
  if (chosen.size() > report::kMaxOutputs) {
    throw InputError(fmt::format("--outputs: a page holds at most {} outputs; write several pages",
                                 report::kMaxOutputs));
  }
  return chosen;
}

std::string describe_study_state(const Snapshot& study) {
  if (study.stopped == "budget") return "The study ended when its budget was spent.";
  if (study.stopped == "precision")
    return "The study ended when it reached the precision asked for.";
  if (study.stopped == "time") return "The study ended when its time was up.";
  if (study.running) return "The study is still running.";
  return study.config.has_simulator() ? "The study is not finished." : "";
}

std::vector<std::string> describe_missing_runs(const Snapshot& study) {
  std::vector<std::string> warnings = describe_single_paths(study);
  if (!study.discarded.empty()) {
    warnings.push_back(fmt::format("This page leaves out {}: {}.",
                                   pluralize(std::ssize(study.discarded), "discarded run"),
                                   make_printable(format_run_ranges(study.discarded))));
  }
  for (std::size_t k = 0; k < study.config.outputs.size(); ++k) {
    if (const std::int64_t lacking = count_missing_values(study.runs, k); lacking > 0) {
      warnings.push_back(fmt::format("{} has no value in {}.", study.config.outputs[k].name,
                                     pluralize(lacking, "good run")));
    }
  }
  for (const std::string& name : study.empty_outputs) {
    warnings.push_back(fmt::format("No run has a value of {} yet.", name));
  }
  return warnings;
}

Result run_report(const Arguments& arguments, const Session& session) {
  const SnapshotPtr read = read_study(arguments, session, ModelRequirement::if_any);
  const Snapshot& study = *read;
  const std::filesystem::path file = arguments.get_text("output").value_or(
      get_study_source(arguments).path.replace_extension(".html").string());
  if (file != "-") {
    check_destination(file, arguments, study, "report.html",
                      {report::kPagePrefix, report::kTitleSuffix + std::string("</title>")});
  }
  const StudyContext context = study.make_context();
  report::Study subject{.context = context,
                        .policy = study.config.policy,
                        .name = study.config.name,
                        .outputs = study.config.get_modelled_output_names(),
                        .fidelities = study.config.fidelity_names(),
                        .state_description = describe_study_state(study),
                        .shown_outputs = read_output_selection(arguments, study.config),
                        .warnings = describe_missing_runs(study),
                        .show_details = arguments.has("details")};
  subject.hidden_output_count =
      subject.outputs.size() - study.config.get_visible_output_names().size();
  for (const DerivedOutput& output : study.config.derived) {
    subject.definitions[output.name] = output.definition;
  }
  for (const FitRecord& fit : study.history) {
    subject.history.push_back({static_cast<double>(fit.runs), fit.rmse});
  }
  const std::string page = report::make_page(subject);
  if (file == "-") return {.text = make_constant_text(page)};
  sim::write_atomically(file, page);
  session.note(fmt::format("Wrote {}. Open it in any browser.", make_printable(file.string())));
  return {.data = make_constant_data({{"file", file.string()}})};
}

}  // namespace

Command report_command() {
  return {
      .name = "report",
      .topic = Topic::results,
      .summary = "Write the findings and their pictures as one HTML page",
      .description =
          "The page needs no network. It opens with what was learned, in plain words, and goes on "
          "to response curves and contour maps that follow sliders, the noise, sensitivity, where "
          "the runs went, validation and failures. It can be written while the study runs.",
      .operands = {make_study_operand()},
      .options = make_study_options({
          {"output", "FILE",
           "where to write; by default STUDY with .html, and - is standard output", 'o'},
          make_outputs_option(),
          {"details", "", "quote the command line and standard error of failed runs"},
          {"force", "", "replace the output file although sonde did not write it"},
      }),
      .examples = {{"sonde report study.yaml -o report.html", "Write the page."}},
      .run = run_report};
}

}  // namespace sonde::commands
