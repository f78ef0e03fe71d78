#include "sonde/api/call.h"
#include "sonde/api/errors.h"
#include "sonde/api/rows.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

/// The name in messages of the rows that a caller passes.
constexpr const char* kRowsName = "rows";

api::RowsAsTable make_table_or_throw(const std::vector<Row>& rows) {
  return api::with_public_errors([&] { return api::make_table(rows); });
}

commands::Arguments add_rows(const std::vector<Row>& rows, commands::Arguments arguments) {
  arguments.tables[kRowsName] = make_table_or_throw(rows).csv;
  return arguments;
}

commands::Arguments make_runs_arguments(const std::string& runs) {
  return runs.empty() ? commands::Arguments() : commands::Arguments{.operands = {runs}};
}

}  // namespace

struct __attribute__((visibility("hidden"))) Study::State {
  std::filesystem::path path;
  Settings settings;
  std::filesystem::path database;

  Result call(const std::string& name, const Options& options,
              commands::Arguments arguments = {}) const {
    arguments.operands.insert(arguments.operands.begin(), path.string());
    if (!database.empty()) arguments.options["db"] = {database.string()};
    return call_with_settings(name, options, std::move(arguments));
  }

  Result fit(const std::vector<std::string>& outputs, const Options& options,
             commands::Arguments arguments) const {
    arguments.options["db"] = {(database.empty() ? path : database).string()};
    if (!outputs.empty()) arguments.options["outputs"] = {join(outputs, ",")};
    return call_with_settings("fit", options, std::move(arguments));
  }

  Result call_with_settings(const std::string& name, const Options& options,
                            commands::Arguments arguments) const {
    arguments.options["set"] = settings;
    return api::with_public_errors([&] { return api::call(name, std::move(arguments), options); });
  }
};

Study::Study(std::filesystem::path path, Settings settings, std::filesystem::path database)
    : state_(std::make_shared<const State>(
          State{std::move(path), std::move(settings), std::move(database)})) {}

Result Study::init(const Options& options) const {
  return command("init", {state_->path.string()}, options);
}

Result Study::fit(const std::vector<Row>& runs, const std::vector<std::string>& outputs,
                  const Options& options) const {
  api::RowsAsTable table = make_table_or_throw(runs);
  // The caller may name more columns, whose numbers are only labels.
  Options all = options;
  std::vector<std::string>& qualitative = table.qualitative_columns;
  for (const auto& [name, value] : options) {
    if (name == "qualitative") qualitative.push_back(value.text());
  }
  all.erase("qualitative");
  if (!qualitative.empty()) all.emplace("qualitative", join(qualitative, ","));
  return state_->fit(outputs, all,
                     {.operands = {kRowsName}, .tables = {{kRowsName, std::move(table.csv)}}});
}

Result Study::fit_file(const std::filesystem::path& table, const std::vector<std::string>& outputs,
                       const Options& options) const {
  return state_->fit(outputs, options, {.operands = {table.string()}});
}

Result Study::tell(const std::vector<Row>& results, const Options& options) const {
  return state_->call("tell", options, add_rows(results, {.operands = {kRowsName}}));
}

Result Study::tell_file(const std::filesystem::path& table, const Options& options) const {
  return state_->call("tell", options, {.operands = {table.string()}});
}

Result Study::predict_at(const std::vector<Row>& points, const Options& options) const {
  return state_->call("predict", options, add_rows(points, {.options = {{"at", {kRowsName}}}}));
}

Result Study::validate_on(const std::vector<Row>& runs, const Options& options) const {
  return state_->call("validate", options, add_rows(runs, {.options = {{"test", {kRowsName}}}}));
}

Result Study::discard(const std::string& runs, const Options& options) const {
  return state_->call("discard", options, make_runs_arguments(runs));
}

Result Study::retry(const std::string& runs, const Options& options) const {
  return state_->call("retry", options, make_runs_arguments(runs));
}

Result Study::check(const Options& options) const { return state_->call("check", options); }
Result Study::run(const Options& options) const { return state_->call("run", options); }
Result Study::status(const Options& options) const { return state_->call("status", options); }
Result Study::ask(const Options& options) const { return state_->call("ask", options); }
Result Study::predict(const Options& options) const { return state_->call("predict", options); }
Result Study::optimum(const Options& options) const { return state_->call("optimum", options); }
Result Study::calibrate(const Options& options) const { return state_->call("calibrate", options); }
Result Study::propagate(const Options& options) const { return state_->call("propagate", options); }

Result Study::sensitivity(const Options& options) const {
  return state_->call("sensitivity", options);
}

Result Study::validate(const Options& options) const { return state_->call("validate", options); }

Result Study::codegen(const Options& options) const { return state_->call("codegen", options); }
Result Study::report(const Options& options) const { return state_->call("report", options); }
Result Study::runs(const Options& options) const { return state_->call("export", options); }

}  // namespace sonde
