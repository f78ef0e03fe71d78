// The adapter that starts one process per run.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/adapters/adapter.h"
#include "sonde/sim/adapters/command_plan.h"
#include "sonde/sim/adapters/dakota_files.h"
#include "sonde/sim/adapters/file_snapshot.h"
#include "sonde/sim/adapters/output_file.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/text/dakota.h"
#include "sonde/sim/text/output_reader.h"

namespace sonde::sim {
namespace {

namespace fs = std::filesystem;

bool has_all_fields(const ExtractionResult& gathered, std::span<const Field> fields) {
  return std::ranges::all_of(
      fields, [&](const Field& field) { return gathered.parsed_values.contains(field.name); });
}

void merge_readings(ExtractionResult& combined, ExtractionResult addition) {
  if (!combined.cause.empty()) return;
  if (!addition.cause.empty()) {
    combined = std::move(addition);
    return;
  }
  combined.parsed_values.merge(addition.parsed_values);
  combined.extra_values.insert(combined.extra_values.end(), addition.extra_values.begin(),
                               addition.extra_values.end());
  if (!addition.detail.empty())
    combined.detail += (combined.detail.empty() ? "" : "; ") + addition.detail;
}

class CommandRun {
 public:
  CommandRun(const ExecutionContext& context, Workspace& workspace, CommandPlan& plan,
             const Run& run)
      : context_(context),
        simulation_(context.simulation),
        options_(get_simulator(simulation_, run)),
        workspace_(workspace),
        plan_(plan),
        run_(run),
        run_directory_(plan.needs_directory ? find_run_directory(simulation_, run) : fs::path()),
        values_(make_run_placeholders(simulation_, run, run_directory_)),
        reader_(plan.stdout_fields) {}

  std::optional<Attempt> run_once() {
    try {
      for (const std::string_view text : plan_.get_template_texts())
        plan_.formulas.evaluate(text, run_, values_);
      for (const auto& file : plan_.fields_by_file)
        plan_.formulas.evaluate(file.first, run_, values_);
    } catch (const InputError& error) {
      return Attempt{.result = make_failed_result("a formula has no value", error.what())};
    }
    prepare_files();
    const std::vector<std::string> arguments = fill_arguments(plan_.arguments, values_);
    if (plan_.stdin_template) stdin_text_ = plan_.stdin_template->render(values_);

    const Clock::time_point start = Clock::now();
    std::optional<RunResult> result;
    try {
      result = execute(arguments);
    } catch (const InputError& error) {
      result = make_launch_failure(error);
    } catch (const LaunchError& error) {
      result = make_launch_failure(error);
    }
    if (!result) return std::nullopt;
    result->seconds = compute_elapsed_seconds(start);

    const bool has_failed = result->status == RunStatus::failed;
    if (has_failed && plan_.runs_in_directory) {
      const std::string hint = plan_.explain_missing_file(
          run_directory_, arguments, stderr_tail_.text() + '\n' + stdout_tail_.text());
      if (!hint.empty()) result->detail += (result->detail.empty() ? "" : "\n") + hint;
    }
    const bool is_kept =
        directory_ && (options_.keep_folders == KeepFolders::all ||
                       (options_.keep_folders == KeepFolders::failed && has_failed));
    dakota_.reset();
    if (is_kept) directory_->keep();
    return Attempt{.result = std::move(*result),
                   .command = format_shell_command(arguments),
                   .request = stdin_text_.substr(0, TailBuffer::kMaxBytes),
                   .stdout_tail = stdout_tail_.text(),
                   .stderr_tail = stderr_tail_.text(),
                   .kept_directory = is_kept ? run_directory_ : fs::path(),
                   .sources = std::move(sources_),
                   .handles_sigterm = handles_sigterm_};
  }

 private:
  // Dakota files with relative names would otherwise be written among the user's files.
  bool works_in_workspace() const {
    return !plan_.runs_in_directory && (context_.workspace_options.is_concurrent ||
                                        (plan_.is_dakota && uses_relative_dakota_paths(options_)));
  }

  void prepare_files() {
    // What sonde writes or reads back must not be a link to a user's file.
    std::vector<fs::path> private_paths;
    private_paths.reserve(plan_.fields_by_file.size());
    for (const auto& file : plan_.fields_by_file) {
      private_paths.push_back(fs::path(fill_argument(file.first, values_)).lexically_normal());
    }
    if (plan_.is_dakota) {
      for (const fs::path name : get_dakota_file_names(options_, run_)) {
        private_paths.push_back(name.lexically_normal());
      }
    }
    if (plan_.needs_directory)
      directory_.emplace(run_directory_).write_templates(plan_.templates, values_);
    if (!plan_.links.empty()) workspace_.begin_run(Workspace::Usage::link_target);
    for (const fs::path& target : plan_.links) {
      directory_->create_link(workspace_.find_link_target(target), target.filename(),
                              private_paths);
    }
    if (works_in_workspace()) workspace_.begin_run(Workspace::Usage::command);
    if (plan_.is_dakota) {
      const bool is_in_workspace = works_in_workspace() && uses_relative_dakota_paths(options_);
      for (const fs::path& path : private_paths) {
        if (is_in_workspace) workspace_.reserve_path(path);
      }
      dakota_.emplace(simulation_, run_, plan_.responses, run_directory_,
                      is_in_workspace ? workspace_.get_working_directory() : run_directory_);
      values_["PARAMETERS"] = dakota_->parameters_name();
      values_["RESULTS"] = dakota_->results_name();
    }
    for (const auto& file : plan_.fields_by_file) {
      existing_files_.record(run_directory_, fill_argument(file.first, values_));
    }
  }

  LaunchOptions make_command_launch_options(const std::vector<std::string>& arguments) {
    LaunchOptions launch_options =
        make_launch_options(context_,
                            plan_.is_template(arguments[0]) ? run_directory_ / arguments[0]
                                                            : plan_.resolve_program(arguments[0]),
                            arguments);
    if (plan_.runs_in_directory) launch_options.working_directory = run_directory_;
    if (works_in_workspace()) redirect_to_workspace(launch_options, simulation_, workspace_);
    launch_options.has_stdin_pipe = plan_.stdin_template.has_value();
    if (plan_.is_dakota) {
      const char* const path = std::getenv("PATH");
      launch_options.environment.insert(
          launch_options.environment.end(),
          {"DAKOTA_PARAMETERS_FILE=" + values_["PARAMETERS"],
           "DAKOTA_RESULTS_FILE=" + values_["RESULTS"],
           fmt::format("PATH=.:{}:{}", values_["study_dir"], path != nullptr ? path : "/bin")});
    }
    return launch_options;
  }

  std::optional<RunResult> execute(const std::vector<std::string>& arguments) {
    Process process(
        make_command_launch_options(arguments),
        [this](std::string_view chunk) {
          reader_.feed(chunk);
          stdout_tail_.feed(chunk);
        },
        [this](std::string_view chunk) { stderr_tail_.feed(chunk); });
    if (plan_.stdin_template) {
      process.send(stdin_text_);
      process.close_input();
    }
    const WaitStatus end = process.wait(compute_deadline(options_.timeout_seconds), &context_.stop);
    const ExitStatus status = process.terminate();
    handles_sigterm_ = process.handles_sigterm();
    if (end == WaitStatus::stopped) return std::nullopt;
    if (end == WaitStatus::timed_out) return make_timeout_failure(options_);
    // Dakota ignores every exit code except 255, so drivers do not set theirs reliably.
    const bool has_crashed =
        plan_.is_dakota ? status.signal != 0 || status.code == 255 : !status.ok();
    if (has_crashed) return make_failed_result(status.describe());
    return read_result(status);
  }

  RunResult read_result(const ExitStatus& status) {
    ExtractionResult combined{.parsed_values = reader_.finish()};
    if (!has_all_fields(combined, plan_.stdout_fields)) {
      combined.detail = reader_.describe_missing_field();
    }
    if (!dakota_) {
      combined.extra_values = reader_.get_extra_values();
    } else if (!plan_.responses.empty()) {
      ExtractionResult results = dakota_->read_results(status);
      if (results.cause.empty() && has_all_fields(results, plan_.responses)) results.detail.clear();
      for (auto& entry : results.parsed_values) {
        entry.second.source.file = fs::path(dakota_->results_name()).filename();
      }
      merge_readings(combined, std::move(results));
    }
    const auto is_preexisting = [&](const std::string& file) {
      return existing_files_.is_unmodified(run_directory_ / file) ||
             (plan_.is_template(file) && !plan_.fields_by_file.contains(file));
    };
    for (const auto& [name, fields] : plan_.fields_by_file) {
      merge_readings(combined, read_output_file(run_directory_, fill_argument(name, values_),
                                                fields, is_preexisting));
    }
    for (const auto& [name, reading] : combined.parsed_values) sources_[name] = reading.source;
    return make_run_result(simulation_.outputs, std::move(combined));
  }

  const ExecutionContext& context_;
  const Simulation& simulation_;
  const SimulatorOptions& options_;
  Workspace& workspace_;
  CommandPlan& plan_;
  const Run& run_;
  fs::path run_directory_;
  Placeholders values_;
  OutputReader reader_;
  std::optional<RunDirectory> directory_;
  /// Its destructor moves files into the run directory, so it must be destroyed first.
  std::optional<DakotaFiles> dakota_;
  FileSnapshot existing_files_;
  bool handles_sigterm_ = false;
  std::string stdin_text_;
  std::map<std::string, SourceLocation> sources_;
  TailBuffer stdout_tail_;
  TailBuffer stderr_tail_;
};

class CommandAdapter : public Adapter {
 public:
  CommandAdapter(const ExecutionContext& context, Workspace& workspace)
      : context_(context), workspace_(workspace) {}

  std::optional<Attempt> attempt(const Run& run) override {
    const Simulation& simulation = context_.simulation;
    CommandPlan& plan =
        plans_.try_emplace(run.fidelity, simulation, get_simulator(simulation, run)).first->second;
    return CommandRun(context_, workspace_, plan, run).run_once();
  }

 private:
  const ExecutionContext& context_;
  Workspace& workspace_;
  std::map<int, CommandPlan> plans_;
};

}  // namespace

std::unique_ptr<Adapter> make_command_adapter(const ExecutionContext& context,
                                              Workspace& workspace) {
  return std::make_unique<CommandAdapter>(context, workspace);
}

void verify_command(const Simulation& simulation, const FidelitySimulator& fidelity) {
  CommandPlan plan(simulation, fidelity.simulator);
  const std::string name = fill_argument(
      plan.arguments.at(0), make_constant_placeholders(fidelity, simulation.study_dir));
  const bool varies_by_run = name.find('{') != std::string::npos;
  if (!varies_by_run && !plan.is_template(name)) plan.resolve_program(name);
}

}  // namespace sonde::sim
