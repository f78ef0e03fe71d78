#include <set>

#include "sonde/commands/shared/study_arguments.h"
#include "sonde/table/row_buffer.h"

namespace sonde::commands {
namespace {

/// Under the names by which `tell` and `fit` read them back.
std::vector<ExtraColumn> make_detail_columns(const StudyConfig& config, bool any_retried) {
  const std::vector<std::string> outputs = config.output_names();
  std::set<std::string> taken(outputs.begin(), outputs.end());
  std::vector<ExtraColumn> columns;
  const auto add = [&](const std::string& name, ExtraColumn::Kind kind, std::size_t output) {
    if (!name.empty() && taken.insert(name).second) columns.push_back({name, kind, output});
  };
  for (std::size_t k = 0; k < config.outputs.size(); ++k) {
    const OutputOptions& output = config.outputs[k];
    add(output.series ? output.name + "_se" : output.se, ExtraColumn::Kind::standard_error, k);
    add(output.per, ExtraColumn::Kind::weight, k);
  }
  add("cause", ExtraColumn::Kind::cause, 0);
  if (any_retried) add("earlier_failures", ExtraColumn::Kind::retried_failures, 0);
  return columns;
}

Result run_export(const Arguments& arguments, const Session& session) {
  StudyReader reader(get_study_source(arguments), session.warn);
  const StudyConfig& config = reader.config();
  // Held in memory, so that a slow pager cannot keep the database locked.
  const auto buffer = std::make_shared<RowBuffer>();
  reader.store().export_runs(
      make_layout(config),
      arguments.has("details")
          ? make_detail_columns(config, !reader.store().read_retried_failures().empty())
          : std::vector<ExtraColumn>{},
      *buffer);
  return {.table = [buffer](RowWriter& rows) { buffer->write_to(rows); },
          .format = Result::Format::table};
}

}  // namespace

Command export_command() {
  return {.name = "export",
          .topic = Topic::results,
          .summary = "Write the finished runs as CSV",
          .description =
              "Writes a row for each finished run, in run order: run, batch, the factors, "
              "fidelity, replication, seed, status, seconds and the outputs.",
          .operands = {make_study_operand()},
          .options = make_study_options(
              {{"details", "", "add standard errors, denominators and the causes of failures"}}),
          .examples = {{"sonde export study.yaml > runs.csv", "Save the runs for a spreadsheet."}},
          .run = run_export};
}

}  // namespace sonde::commands
