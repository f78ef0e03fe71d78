// The adapter for a long-lived process that replies to each JSON line with a JSON line.
#include <fmt/format.h>

#include <map>
#include <set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/adapters/persistent_process.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/installation.h"
#include "sonde/sim/text/formulas.h"
#include "sonde/sim/text/json_object.h"

namespace sonde::sim {
namespace {

std::vector<std::string> make_worker_arguments(const Simulation& simulation,
                                               const FidelitySimulator& fidelity) {
  const SimulatorOptions& simulator = fidelity.simulator;
  Placeholders values = make_constant_placeholders(fidelity, simulation.study_dir);
  for (const std::string& argument : simulator.command) {
    Formulas(simulator.parameters).evaluate(argument, {}, values);
  }
  return fill_arguments(simulator.command, values);
}

std::string format_worker_request(const Simulation& simulation, const Run& run) {
  std::vector<std::string> inputs;
  for (const Parameter& input : make_inputs(simulation, run)) {
    inputs.push_back(quote_json(input.name) + ": " + format_json_value(input));
  }
  const std::string& fidelity = simulation.fidelities.at(run.fidelity).name;
  return fmt::format(R"({{"run": {}, "seed": {}, "replication": {}, {}"inputs": {{{}}}}})", run.id,
                     run.seed, run.replication,
                     fidelity.empty() ? "" : "\"fidelity\": " + quote_json(fidelity) + ", ",
                     join(inputs));
}

// Patterns and files apply only to the commands of other fidelities.
std::vector<Field> make_worker_fields(std::vector<OutputOptions> outputs) {
  for (OutputOptions& output : outputs) output.pattern.clear();
  return make_fields(outputs);
}

class WorkerAdapter : public Adapter {
 public:
  WorkerAdapter(const ExecutionContext& context, Workspace& workspace)
      : context_(context),
        workspace_(workspace),
        simulation_(context.simulation),
        fields_(make_worker_fields(simulation_.outputs)) {}

  std::optional<Attempt> attempt(const Run& run) override {
    const FidelitySimulator& fidelity = simulation_.fidelities.at(run.fidelity);
    const std::vector<std::string> arguments = make_worker_arguments(simulation_, fidelity);
    const std::string request = format_worker_request(simulation_, run);
    PersistentProcess* worker = nullptr;
    try {
      worker = &get_worker(arguments);
    } catch (const InputError& error) {
      return Attempt{.result = make_launch_failure(error),
                     .command = format_shell_command(arguments)};
    }
    has_incomplete_reply_ = false;
    std::optional<Attempt> attempt = worker->send_request(
        request, fidelity.simulator,
        [&](std::string_view line) { return parse_worker_reply(line, run, worker); });
    if (has_incomplete_reply_) worker->shut_down();
    if (attempt) {
      attempt->command = format_shell_command(arguments);
      attempt->request = request;
    }
    return attempt;
  }

 private:
  // Fidelities that differ only in their parameters share a worker.
  PersistentProcess& get_worker(const std::vector<std::string>& arguments) {
    if (const auto cached = workers_.find(arguments); cached != workers_.end())
      return cached->second;
    PersistentProcess::Options options{
        .launch_options = make_launch_options(
            context_, find_program(arguments[0], simulation_.study_dir), arguments),
        .display_name = "the worker",
        .max_line_bytes = get_max_line_length(fields_),
        .no_reply_warning = fmt::format(
            "the worker has not replied yet; unless it is slow, check that it prints a line "
            "such as {{{}: 1.5}} and then flushes its standard output",
            quote_json(fields_.front().printed_name())),
        .uses_workspace = context_.workspace_options.is_concurrent};
    options.launch_options.environment.emplace_back("PYTHONUNBUFFERED=1");
    return workers_.try_emplace(arguments, context_, workspace_, std::move(options)).first->second;
  }

  std::optional<RunResult> parse_worker_reply(std::string_view line, const Run& run,
                                              const PersistentProcess* worker) {
    const std::optional<JsonObject> object = JsonObject::parse(line);
    if (!object) return std::nullopt;
    const std::optional<std::string_view> id = object->find("run");
    if (id && unquote_json(*id) != std::to_string(run.id)) return std::nullopt;

    ExtractionResult reply = select_fields(fields_, parse_json_values(line));
    if (!reply.parsed_values.empty()) {
      // Once a worker numbers its replies, an unnumbered line is its log or a child's output.
      if (!id && workers_with_run_ids_.contains(worker)) return std::nullopt;
      if (id) workers_with_run_ids_.insert(worker);
      // If this was a log line, the real reply must not be attributed to the next run.
      has_incomplete_reply_ = reply.parsed_values.size() < fields_.size();
      std::erase_if(reply.extra_values,
                    [](const NamedValue& other) { return other.name == "run"; });
      reply.detail = "the worker's answer lacks it";
      return make_run_result(simulation_.outputs, std::move(reply));
    }
    const std::optional<std::string_view> error = object->find("error");
    if (error && error->starts_with('"') && object->size() == (id ? 2U : 1U)) {
      return make_failed_result(
          "the worker reported a failure",
          sanitize_text(unquote_json(*error).substr(0, TailBuffer::kMaxBytes)));
    }
    return std::nullopt;
  }

  const ExecutionContext& context_;
  Workspace& workspace_;
  const Simulation& simulation_;
  std::vector<Field> fields_;
  bool has_incomplete_reply_ = false;
  std::set<const PersistentProcess*> workers_with_run_ids_;
  std::map<std::vector<std::string>, PersistentProcess> workers_;
};

}  // namespace

std::unique_ptr<Adapter> make_worker_adapter(const ExecutionContext& context,
                                             Workspace& workspace) {
  return std::make_unique<WorkerAdapter>(context, workspace);
}

void verify_worker(const Simulation& simulation, const FidelitySimulator& fidelity) {
  find_program(make_worker_arguments(simulation, fidelity).at(0), simulation.study_dir);
}

}  // namespace sonde::sim
