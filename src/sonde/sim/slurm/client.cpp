#include "sonde/sim/slurm/client.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <map>
#include <sstream>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde::sim {
namespace {

// Slurm's own default, for clusters that hide their configuration.
constexpr std::size_t kDefaultArrayLimit = 1001;

bool contains_phrase(std::string_view message, std::initializer_list<std::string_view> phrases) {
  const std::string lower = to_lower(message);
  return std::ranges::any_of(
      phrases, [&](std::string_view phrase) { return lower.find(phrase) != std::string::npos; });
}

// Matches whole phrases of Slurm's, since a permanent rejection can also mention sockets or
// retrying.
bool is_transient_failure(const CapturedOutput& response) {
  return response.wait_status != WaitStatus::exited || response.status.signal != 0 ||
         contains_phrase(response.err, {"unable to contact slurm controller",
                                        "socket timed out",
                                        "missing socket error",
                                        "connection timed out",
                                        "connection refused",
                                        "connection reset",
                                        "connection rejected",
                                        "connection forced closed",
                                        "zero bytes were",
                                        "transport endpoint",
                                        "communication connection failure",
                                        "communication shutdown failure",
                                        "unexpected message received",
                                        "message send failure",
                                        "message receive failure",
                                        "in standby mode",
                                        "is shutting down",
                                        "resource temporarily unavailable",
                                        "temporarily unable to accept job",
                                        "job creation temporarily disabled",
                                        "unable to create job record",
                                        "protocol authentication error",
                                        "unable to connect to database"});
}

// Such as AssocMaxSubmitJobLimit and QOSGrpSubmitJobsLimit.
bool is_over_limit(const CapturedOutput& response) {
  return contains_phrase(response.err, {"maxsubmitjob", "grpsubmitjob", "maxjobcount limit"});
}

bool is_rate_limited(const CapturedOutput& response) {
  return contains_phrase(response.err, {"rate limit exceeded", "submission rate too high"});
}

std::optional<std::size_t> parse_number_after(std::string_view text, std::string_view key) {
  const std::size_t position = text.find(key);
  if (position == std::string_view::npos) return std::nullopt;
  text.remove_prefix(std::min(text.find_first_not_of(" =", position + key.size()), text.size()));
  std::size_t number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc()) {
    return std::nullopt;
  }
  return number;
}

// Variables such as SQUEUE_PARTITION would hide the study's jobs, and SBATCH_EXPORT=NONE would hide
// the environment from the simulator. Only sbatch may take its cluster from the environment.
std::vector<std::string> list_variables_to_unset(const std::string& program) {
  std::vector<std::string> names;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::string_view name = text.substr(0, text.find('='));
    const bool limits_export = (name == "SBATCH_EXPORT" || name == "SLURM_EXPORT_ENV") &&
                               !text.substr(name.size()).starts_with("=ALL");
    if (name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_") || name == "SBATCH_WAIT" ||
        name == "SLURM_TIME_FORMAT" || limits_export ||
        (name == "SLURM_CLUSTERS" && program != "sbatch")) {
      names.emplace_back(name);
    }
  }
  return names;
}

std::vector<std::string> add_cluster_option(const std::string& cluster,
                                            std::vector<std::string> arguments) {
  if (!cluster.empty()) arguments.insert(arguments.begin() + 1, "--clusters=" + cluster);
  return arguments;
}

// Slurm writes its own messages about a task, such as an OOM kill, to the task's output file.
std::string make_output_pattern(const std::filesystem::path& directory, bool is_array) {
  std::string pattern;
  for (const char c : directory.string()) {
    // A backslash switches the patterns off, and cannot be escaped.
    if (c == '\\') return "/dev/null";
    pattern.append(c == '%' ? 2 : 1, c);
  }
  return pattern + (is_array ? "/%a.log" : "/0.log");
}

void parse_queue_listing(const std::string& text, std::string cluster,
                         std::vector<QueuedTask>& tasks) {
  constexpr std::string_view kHeading = "CLUSTER: ";
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(kHeading)) cluster = trim(std::string_view(line).substr(kHeading.size()));
    std::istringstream fields(line);
    QueuedTask task{.cluster = cluster};
    std::string index;
    for (std::string* field : {&task.job_id, &index, &task.state, &task.reason}) {
      std::getline(fields, *field, '|');
    }
    task.index = parse_number_after(index, "").value_or(0);
    if (std::getline(fields, task.label)) tasks.push_back(std::move(task));
  }
}

void require_program(const SlurmSite& site, const std::string& name) {
  if (site.has_program(name)) return;
  throw InputError(
      fmt::format("executor.kind is slurm, but {} is not on PATH; run sonde on a "
                  "login node of the cluster, or use --set executor.kind=local",
                  name));
}

}  // namespace

bool QueuedTask::has_ended() const {
  constexpr std::array kTerminalStates{"COMPLETED", "CANCELLED", "FAILED",
                                       "TIMEOUT",   "NODE_FAIL", "PREEMPTED",
                                       "BOOT_FAIL", "DEADLINE",  "OUT_OF_MEMORY"};
  return std::find(kTerminalStates.begin(), kTerminalStates.end(), state) != kTerminalStates.end();
}

bool QueuedTask::is_held() const {
  // The reasons are such as JobHeldAdmin, JobHoldMaxRequeue and "launch failed requeued held".
  return state.ends_with("_HOLD") || state == "SPECIAL_EXIT" ||
         (state == "PENDING" && contains_phrase(reason, {"held", "jobhold"}));
}

bool is_own_task_stopping(SlurmSite& site) {
  const auto get_variable = [](const char* name) {
    const char* const value = std::getenv(name);
    return std::string(value == nullptr ? "" : value);
  };
  const std::string array = get_variable("SLURM_ARRAY_JOB_ID");
  const std::string id = array.empty() ? get_variable("SLURM_JOB_ID")
                                       : array + "_" + get_variable("SLURM_ARRAY_TASK_ID");
  if (id.empty() || !site.has_program("squeue")) return false;
  const CapturedOutput response =
      site.run({{"squeue", "--noheader", "--jobs=" + id, "--Format=PreemptTime,State"},
                list_variables_to_unset("squeue")},
               nullptr);
  // "N/A" or a time such as 2024-05-10T15:54:00, then the state.
  const std::string_view line = trim(response.out);
  const bool has_preempt_time = line.size() > 10 && line[4] == '-' && line[10] == 'T';
  return response.ok() && (has_preempt_time || contains_phrase(line, {"completing", "cancelled",
                                                                      "timeout", "preempted"}));
}

std::optional<std::size_t> parse_array_limit(std::string_view config) {
  const std::optional<std::size_t> size = parse_number_after(config, "MaxArraySize");
  const std::optional<std::size_t> tasks = parse_number_after(config, "max_array_tasks");
  return size && tasks ? std::min(size, tasks) : size;
}

SlurmClient::SlurmClient(SlurmSite& site) : site_(site) {
  for (const char* name : {"sbatch", "squeue", "scancel"}) require_program(site_, name);
}

CapturedOutput SlurmClient::run_command(std::vector<std::string> arguments,
                                        const std::atomic<bool>* stop) {
  const std::string name = arguments.front();
  require_program(site_, name);
  CapturedOutput result = site_.run({std::move(arguments), list_variables_to_unset(name)}, stop);
  if (!result.ok()) last_error_ = result.err.empty() ? name + " did not respond" : result.err;
  return result;
}

std::optional<std::size_t> SlurmClient::query_array_limit(const ClusterSet& clusters,
                                                          const std::atomic<bool>& stop) {
  if (!site_.has_program("scontrol")) return kDefaultArrayLimit;
  std::size_t min_limit = SIZE_MAX;
  for (const std::string& cluster : clusters) {
    const CapturedOutput config =
        run_command(add_cluster_option(cluster, {"scontrol", "show", "config"}), &stop);
    if (!config.ok() && (is_transient_failure(config) || is_rate_limited(config)))
      return std::nullopt;
    min_limit = std::min(min_limit, parse_array_limit(config.out).value_or(kDefaultArrayLimit));
  }
  return min_limit;
}

Submission SlurmClient::submit(const std::filesystem::path& script, const std::string& name,
                               std::size_t task_count, std::span<const std::string> options) {
  // Later options override earlier ones, so the user can override the defaults but not --array.
  std::vector<std::string> arguments{
      "sbatch", "--parsable", "--job-name=" + name,
      "--output=" + make_output_pattern(script.parent_path(), task_count > 0),
      "--open-mode=append"};
  arguments.insert(arguments.end(), options.begin(), options.end());
  if (task_count > 0) arguments.push_back(fmt::format("--array=0-{}", task_count - 1));
  arguments.push_back(script.string());

  // Not interruptible, or the job could enter the queue after cancellation has queried it.
  const CapturedOutput response = run_command(std::move(arguments), nullptr);
  if (response.ok()) {
    // The last line is "JOB" or "JOB;CLUSTER"; a cluster's wrapper may print lines before it.
    std::string_view line = trim(response.out);
    line.remove_prefix(line.rfind('\n') + 1);
    const std::size_t end = line.find_first_not_of("0123456789");
    const bool names_cluster = end > 0 && end < line.size() && line[end] == ';';
    return {SubmitStatus::accepted, names_cluster ? std::string(line.substr(end + 1)) : ""};
  }
  if (is_over_limit(response)) return {SubmitStatus::over_limit};
  if (is_transient_failure(response)) return {SubmitStatus::unknown};
  if (is_rate_limited(response)) return {SubmitStatus::rate_limited};
  throw InputError(fmt::format("Slurm refused the job; check executor.options ({}):\n{}",
                               options.empty() ? "none given" : join(options, " "), last_error_));
}

std::optional<std::vector<QueuedTask>> SlurmClient::query_queue(const ClusterSet& clusters,
                                                                const std::atomic<bool>* stop) {
  std::vector<QueuedTask> tasks;
  for (const std::string& cluster : clusters) {
    const CapturedOutput listing =
        run_command(add_cluster_option(cluster, {"squeue", "--noheader", "--all", "--array",
                                                 "--states=all", fmt::format("--user={}", getuid()),
                                                 "--format=%F|%K|%T|%r|%j %o"}),
                    stop);
    if (!listing.ok()) return std::nullopt;
    parse_queue_listing(listing.out, cluster, tasks);
  }
  return tasks;
}

bool SlurmClient::cancel(std::span<const QueuedTask> tasks) {
  std::map<std::string, std::set<std::string>> jobs;
  for (const QueuedTask& task : tasks) jobs[task.cluster].insert(task.job_id);
  bool cancelled = true;
  for (const auto& [cluster, ids] : jobs) {
    std::vector<std::string> arguments = add_cluster_option(cluster, {"scancel", "--quiet"});
    arguments.insert(arguments.end(), ids.begin(), ids.end());
    // Job ids are unique only within a cluster.
    if (cluster == "all" || !run_command(std::move(arguments), nullptr).ok()) cancelled = false;
  }
  return cancelled;
}

}  // namespace sonde::sim
