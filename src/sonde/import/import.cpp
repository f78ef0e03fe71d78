#include "sonde/import/import.h"

#include "sonde/base/text.h"
#include "sonde/import/infer_study.h"
#include "sonde/import/run_keys.h"
#include "sonde/import/schema.h"

namespace sonde {
namespace {

TidyTable read_run_table(const TableSource& source, const StudyConfig& config, bool has_run_ids) {
  RequiredColumns required{.outputs = config.output_names(),
                           .factors = config.factor_names(),
                           .has_run_ids = has_run_ids};
  for (const OutputOptions& output : config.outputs) {
    for (const std::string& name : {output.se, output.per}) {
      if (!name.empty()) required.auxiliary_columns.push_back(name);
    }
  }
  return read_tidy_table(source, required);
}

RequiredColumns get_required_columns(const InferenceOptions& options) {
  RequiredColumns required{.outputs = options.outputs, .factors = options.factors};
  for (const auto& [output, column] : options.se_columns)
    required.auxiliary_columns.push_back(column);
  for (const std::string_view assignment : options.overrides) {
    const std::size_t separator = assignment.find('=');
    const std::string_view key = trim(assignment.substr(0, separator));
    if (key.starts_with("outputs.") && (key.ends_with(".se") || key.ends_with(".per"))) {
      required.auxiliary_columns.emplace_back(trim(assignment.substr(separator + 1)));
    }
  }
  return required;
}

}  // namespace

ImportedRuns import_runs(const TableSource& source, const StudyConfig& config,
                         std::span<const Run> stored_runs) {
  TidyTable tidy = read_run_table(source, config, true);
  const TableSchema schema = infer_schema(tidy, config, ImportPurpose::tell);
  ImportedRuns runs = apply_schema(tidy.table, schema, config);
  infer_common_random_numbers(tidy.table, schema, config, stored_runs, runs);
  return runs;
}

ImportedRuns import_test_runs(const TableSource& source, const StudyConfig& config) {
  TidyTable tidy = read_run_table(source, config, false);
  return apply_schema(tidy.table, infer_schema(tidy, config, ImportPurpose::validate), config);
}

ImportedStudy import_study(const TableSource& source, const InferenceOptions& options) {
  TidyTable tidy = read_tidy_table(source, get_required_columns(options));
  std::vector<std::string> study_notes;
  StudyConfig config = infer_study(tidy, options, study_notes);
  const std::ptrdiff_t table_note_count = std::ssize(tidy.table.notes());
  const TableSchema schema = infer_schema(tidy, config, ImportPurpose::fit);
  ImportedRuns runs = apply_schema(tidy.table, schema, config);
  runs.notes.insert(runs.notes.begin() + table_note_count, study_notes.begin(), study_notes.end());
  infer_common_random_numbers(tidy.table, schema, config, {}, runs);
  if (runs.has_common_random_numbers) config = enable_common_random_numbers(config);
  return {std::move(config), std::move(runs)};
}

}  // namespace sonde
