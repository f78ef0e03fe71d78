#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/commands/validation/validation_output.h"
#include "sonde/import/import.h"
#include "sonde/model/derived/derive.h"

namespace sonde::commands {
namespace {

std::vector<Run> read_test_runs(const Arguments& arguments, const StudyConfig& config,
                                const Session& session) {
  const std::string file = arguments.get_text("test").value();
  ImportedRuns imported = import_test_runs(get_table_source(arguments, file), config);
  for (const std::string& sentence : imported.notes) session.warn(sentence);
  std::vector<Run> runs;
  for (ImportedRun& row : imported.rows) {
    config.apply_output_domains(row.run.result);
    if (row.run.result.status == RunStatus::ok) runs.push_back(std::move(row.run));
  }
  if (runs.empty()) {
    throw InputError(make_printable(file) +
                     ": no row has a value for every output, so there is nothing to test on");
  }
  return runs;
}

Result run_validate(const Arguments& arguments, const Session& session) {
  const bool held_out = arguments.has("test");
  if (arguments.has("exact") && !held_out)
    throw InputError("--exact describes a test file; add --test FILE");
  if (arguments.has("json") && arguments.has("residuals")) {
    throw InputError("--residuals writes CSV, so it cannot go with --json");
  }
  const SnapshotPtr study = read_study(arguments, session);
  const Space& space = study->config.space;
  const std::vector<Run> test =
      held_out ? read_test_runs(arguments, study->config, session) : std::vector<Run>();
  std::vector<Validation> results;
  const StudyConfig& config = study->config;
  const bool exact = arguments.has("exact");
  if (exact && config.get_visible_output_names().size() > config.outputs.size()) {
    session.warn("true means say nothing of single runs, so derived outputs are left out");
  }
  for (std::size_t k = 0;
       k < (exact ? config.outputs.size() : config.get_visible_output_names().size()); ++k) {
    if (!held_out) {
      results.push_back(validate_study(study->make_context(), *config.policy.goal, k));
      continue;
    }
    const Dataset sample =
        k < config.outputs.size()
            ? make_dataset(space, test, k)
            : make_derived_dataset(space, test, config.derived[k - config.outputs.size()]);
    results.push_back(validate_study_on_test(study->make_context(), k, sample, {.exact = exact}));
  }
  Result result = make_result(make_validation_document(*study, results));
  result.table = [study, results = std::move(results)](RowWriter& rows) {
    write_residuals(*study, results, rows);
  };
  if (arguments.has("residuals")) result.format = Result::Format::table;
  return result;
}

}  // namespace

Command validate_command() {
  return {
      .name = "validate",
      .topic = Topic::results,
      .summary = "Check whether the model and its error bars can be trusted",
      .description =
          "Predicts each point from the others, or the points of a test file, and gives the "
          "errors, "
          "the coverage of the 95% intervals, the worst points and a verdict. The verdict also "
          "weighs "
          "the forecasts that were stored before each batch, the scatter of replications, and any "
          "outliers. The distribution of single runs is checked too, by the fractions of held-out "
          "runs that "
          "fall "
          "below its quantiles.\n\n"
          "A test file has a row for each run, with a column for each factor and output, and "
          "perhaps a `fidelity`. Rows at one point are its replications. It adds the Mahalanobis "
          "check, which looks at all errors together, and a score that rewards both accuracy and "
          "honest error bars.",
      .operands = {make_study_operand()},
      .options = make_study_options(make_run_table_options({
          {"test", "FILE", "a table of runs that the model has not seen; - is standard input"},
          {"exact", "", "the test file holds true means, with no noise"},
          {"residuals", "", "write every point's residual as CSV"},
          make_json_option(),
      })),
      .examples = {{"sonde validate study.yaml", "Leave each point out in turn."},
                   {"sonde validate study.db --test fresh.csv --json", "Test on other runs."}},
      .run = run_validate};
}

}  // namespace sonde::commands
