// Imports tables from text or from the fixtures, as `fit` does.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "sonde/base/text.h"
#include "sonde/import/import.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde {

using test::has;
using Names = std::vector<std::string>;
using Values = std::vector<double>;

struct FittedTable : ImportedStudy {
  Names factors() const { return config.factor_names(); }
  std::string join_notes() const { return join(runs.notes, "\n"); }
  bool shares_seeds() const { return config.policy.design.common_random_numbers; }

  /// Of the good runs.
  Values values(std::size_t output = 0) const {
    Values good_values;
    for (ImportedRun row : runs.rows) {
      config.apply_output_domains(row.run.result);
      if (row.run.result.status != RunStatus::ok) continue;
      good_values.push_back(row.run.result.outputs[output].value);
    }
    return good_values;
  }
};

inline TableSource make_source(const std::string& text, const RowOptions& rows = {}) {
  TableSource source("t.csv");
  source.text = text;
  source.rows = rows;
  return source;
}

inline FittedTable fit_text(const std::string& text, const RowOptions& rows = {},
                            InferenceOptions options = {}) {
  if (options.outputs.empty()) options.outputs = {"y"};
  return {import_study(make_source(text, rows), options)};
}

inline std::filesystem::path get_fixture_path(const std::string& name) {
  return test::get_source_dir() / "tests/fixtures/tables" / name;
}

inline FittedTable fit_fixture(const std::string& name, const Names& outputs,
                               const Names& overrides = {}) {
  return {import_study(get_fixture_path(name), {.outputs = outputs, .overrides = overrides})};
}

}  // namespace sonde
