#include "python/hosted_runs.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sonde/sim/inputs.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/threaded_executor.h"

namespace sonde::python {
namespace {

Json describe_fidelity(const FidelitySimulator& fidelity) {
  Json parameters = Json::object();
  for (const Parameter& parameter : fidelity.simulator.parameters) {
    parameters[parameter.name] = sim::format_json_value(parameter);
  }
  return {{"name", fidelity.name},
          {"parameters", parameters},
          {"timeout", fidelity.simulator.timeout_seconds}};
}

Json describe_setup(const Simulation& simulation, const ExecutorOptions& options) {
  Json setup{{"jobs", options.jobs}, {"fields", Json::object()}};
  for (const Factor& factor : simulation.factors) setup["factors"][factor.name] = factor.levels;
  for (const sim::Field& field : sim::make_fields(simulation.outputs)) {
    setup["fields"][field.name] = field.series;
  }
  setup["fidelities"] = Json::array();
  for (const FidelitySimulator& fidelity : simulation.fidelities) {
    setup["fidelities"].push_back(describe_fidelity(fidelity));
  }
  return setup;
}

}  // namespace

class HostedRuns::HostExecutor final : public sim::ThreadedExecutor {
 public:
  HostExecutor(HostedRuns& runs, ExecutorHooks hooks, int slot_count)
      : ThreadedExecutor(std::move(hooks)), runs_(runs), slot_count_(slot_count) {
    runs_.queue_ = &queue();
  }
  ~HostExecutor() override { runs_.close_executor(); }

  void submit(std::span<const Run> runs) override {
    queue().enqueue(runs);
    runs_.notify_();
  }

  void cancel() override {
    runs_.close_executor();
    ThreadedExecutor::cancel();
  }

  int slot_count() const override { return slot_count_; }

 private:
  HostedRuns& runs_;
  int slot_count_;
};

std::unique_ptr<Executor> HostedRuns::open_executor(const Simulation& simulation,
                                                    const ExecutorOptions& options,
                                                    ExecutorHooks hooks, int slot_count) {
  const std::lock_guard lock(mutex_);
  simulation_ = simulation;
  // Patterns and files apply only to programs: a function's values are matched by name.
  for (OutputOptions& output : simulation_.outputs) {
    output = {.name = output.from.empty() ? output.name : output.from,
              .se = output.se,
              .per = output.per,
              .series = output.series,
              .domain = output.domain};
  }
  setup_ = describe_setup(simulation_, options);
  notify_();
  return std::make_unique<HostExecutor>(*this, std::move(hooks),
                                        options.jobs > 0 ? options.jobs : slot_count);
}

void HostedRuns::close_executor() {
  const std::lock_guard lock(mutex_);
  queue_ = nullptr;
}

Json HostedRuns::get_setup() const {
  const std::lock_guard lock(mutex_);
  return setup_;
}

std::optional<Run> HostedRuns::take_run() {
  const std::lock_guard lock(mutex_);
  if (queue_ == nullptr || queue_->stopping()) return std::nullopt;
  if (!retry_queue_.empty()) {
    const std::int64_t id = retry_queue_.front();
    retry_queue_.pop_front();
    return active_runs_.at(id).run;
  }
  bool is_first = true;
  const std::vector<Run> taken_runs =
      queue_->take_while([&](const Run&) { return std::exchange(is_first, false); });
  if (taken_runs.empty()) return std::nullopt;
  active_runs_[taken_runs[0].id] = {taken_runs[0],
                                    sim::get_simulator(simulation_, taken_runs[0]).retries};
  return taken_runs[0];
}

void HostedRuns::deliver(std::int64_t id, const sim::ParsedValues& readings, double seconds) {
  RunResult result =
      sim::make_run_result_by_name(simulation_.outputs, readings, "the function did not return it");
  result.seconds = seconds;
  deliver(id, std::move(result));
}

void HostedRuns::deliver(std::int64_t id, RunResult result) {
  const std::lock_guard lock(mutex_);
  if (queue_ == nullptr) return;
  if (result.status != RunStatus::ok && active_runs_.at(id).retries_left-- > 0) {
    retry_queue_.push_back(id);
    return;
  }
  Run run = std::move(active_runs_.at(id).run);
  active_runs_.erase(id);
  run.result = std::move(result);
  try {
    queue_->deliver(std::move(run));
  } catch (...) {
    queue_->stop(std::current_exception());
  }
}

}  // namespace sonde::python
