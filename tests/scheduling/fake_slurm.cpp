#include "scheduling/fake_slurm.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/sim/system/files.h"

namespace sonde::test {
namespace {

// As in Slurm, the later of two wins.
std::optional<std::string> find_option_value(const Strings& arguments, const std::string& prefix) {
  std::optional<std::string> value;
  for (const std::string& argument : arguments) {
    if (argument.starts_with(prefix)) value = argument.substr(prefix.size());
  }
  return value;
}

void write_next_result(FakeTask& task, RunResult result) {
  Run run = task.runs.at(task.finished_count++);
  run.result = std::move(result);
  const sim::JobDirectory directory(task.script.parent_path());
  if (directory.is_active()) directory.append_result(task.index.value_or(0), run);
}

}  // namespace

void FakeTask::finish_runs(std::size_t count, double seconds) {
  state = "RUNNING";
  for (std::size_t i = 0; i < count; ++i) {
    const Measurement y{.value = runs.at(finished_count).point[0]};
    write_next_result(*this, {.status = RunStatus::ok, .outputs = {y}, .seconds = seconds});
  }
}

void FakeTask::complete(double seconds) {
  finish_runs(runs.size() - finished_count, seconds);
  state = "COMPLETED";
}

void FakeTask::return_remaining_runs() {
  while (finished_count < runs.size()) write_next_result(*this, {});
  state = "COMPLETED";
}

void FakeTask::fail_run(const std::string& cause) {
  write_next_result(*this, {.status = RunStatus::failed, .cause = cause, .detail = "its errors"});
}

void FakeTask::write_slurm_message(const std::string& text) const {
  std::string file;
  for (std::size_t i = 0; i < output.size(); ++i) {
    if (output[i] != '%') {
      file += output[i];
    } else {
      file += output.at(++i) == '%' ? "%" : output[i] == 'a' ? std::to_string(index.value()) : "?";
    }
  }
  sim::write_text(file, text);
}

void FakeTask::write_log(const std::string& text) const {
  sim::write_text(script.parent_path() / fmt::format("{}.log", index.value_or(0)), text);
}

sim::CapturedOutput make_error_response(const std::string& message) {
  return {.status = {.code = 1}, .err = message};
}

sim::CapturedOutput FakeSlurm::run(sim::SlurmCommand command, const std::atomic<bool>* /*stop*/) {
  const Strings& arguments = calls_.emplace_back(std::move(command)).arguments;
  ++elapsed;
  if (forced_responses.contains(arguments[0])) return forced_responses.at(arguments[0]);
  const sim::CapturedOutput response = execute_command(arguments);
  return replaced_responses.contains(arguments[0]) ? replaced_responses.at(arguments[0]) : response;
}

sim::CapturedOutput FakeSlurm::execute_command(const Strings& arguments) {
  if (arguments[0] == "sbatch") return sbatch(arguments);
  if (arguments[0] == "squeue") return squeue(arguments);
  if (arguments[0] == "scancel") return scancel(arguments);
  if (arguments[0] == "scontrol" && arguments.back() == "config") return {.out = config};
  throw std::logic_error("the fake Slurm does not know this use of " + arguments[0]);
}

sim::CapturedOutput FakeSlurm::sbatch(const Strings& arguments) {
  const std::filesystem::path script = arguments.back();
  const std::optional<std::string> last_index = find_option_value(arguments, "--array=0-");
  const std::size_t count = last_index ? std::stoul(*last_index) + 1 : 1;
  if (std::ranges::count_if(tasks, &FakeTask::is_active) + count > submit_limit) {
    return make_error_response("sbatch: error: QOSMaxSubmitJobPerUserLimit");
  }
  const sim::JobPlan plan =
      sim::JobDirectory(script.parent_path()).read_plan().value_or(sim::JobPlan{});
  ++last_job_;
  for (std::size_t i = 0; i < count; ++i) {
    tasks.push_back({.job = last_job_,
                     .index = last_index ? std::optional(i) : std::nullopt,
                     .name = find_option_value(arguments, "--job-name=").value_or(""),
                     .script = script,
                     .runs = plan.tasks.at(i),
                     .cluster = chosen_cluster,
                     .output = find_option_value(arguments, "--output=").value_or("")});
    if (on_accept) on_accept(tasks.back());
  }
  return {
      .out = fmt::format("{}{}{}\n", last_job_, chosen_cluster.empty() ? "" : ";", chosen_cluster)};
}

sim::CapturedOutput FakeSlurm::squeue(const Strings& arguments) const {
  const std::string cluster = find_option_value(arguments, "--clusters=").value_or("");
  sim::CapturedOutput listing;
  if (!cluster.empty()) listing.out = "CLUSTER: " + cluster + "\n";
  for (const FakeTask& task : tasks) {
    if (task.state.empty() || task.cluster != cluster) continue;
    listing.out += fmt::format("{}|{}|{}|{}|{} {}\n", task.job,
                               task.index ? std::to_string(*task.index) : "N/A", task.state,
                               task.reason, task.name, task.script.string());
  }
  return listing;
}

sim::CapturedOutput FakeSlurm::scancel(const Strings& arguments) {
  for (FakeTask& task : tasks) {
    if (task.cluster != find_option_value(arguments, "--clusters=").value_or("")) continue;
    if (task.is_active() && std::ranges::count(arguments, std::to_string(task.job)) > 0) {
      task.state = "CANCELLED";
    }
  }
  return {};
}

std::vector<sim::SlurmCommand> FakeSlurm::get_calls(const std::string& program) const {
  std::vector<sim::SlurmCommand> calls = calls_;
  std::erase_if(calls, [&](const sim::SlurmCommand& call) { return call.arguments[0] != program; });
  return calls;
}

std::vector<RunIds> FakeSlurm::get_run_ids_by_task(std::size_t first_task_index) const {
  std::vector<RunIds> run_ids_by_task;
  for (std::size_t i = first_task_index; i < tasks.size(); ++i) {
    RunIds& ids = run_ids_by_task.emplace_back();
    for (const Run& run : tasks[i].runs) ids.push_back(run.id);
  }
  return run_ids_by_task;
}

std::vector<std::size_t> FakeSlurm::get_job_sizes() const {
  std::vector<std::size_t> sizes;
  for (const FakeTask& task : tasks) {
    if (task.index.value_or(0) == 0) sizes.push_back(0);
    ++sizes.back();
  }
  return sizes;
}

void FakeSlurm::complete_all(double seconds) {
  for (FakeTask& task : tasks) {
    if (task.is_active()) task.complete(seconds);
  }
}

}  // namespace sonde::test
