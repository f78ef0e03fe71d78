#include "sonde/sim/adapters/persistent_process.h"

#include <algorithm>
#include <array>
#include <csignal>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/system/process_tree.h"
#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

PersistentProcess::PersistentProcess(const ExecutionContext& context, Workspace& workspace,
                                     Options options)
    : context_(context), workspace_(workspace), options_(std::move(options)) {
  options_.launch_options.has_stdin_pipe = true;
}

void PersistentProcess::read_line(std::string_view line) {
  std::optional<RunResult> reply = parse_reply_ != nullptr ? (*parse_reply_)(line) : std::nullopt;
  if (!reply) return;
  // A reply without a run number may be a late one to an earlier request, as from a forked child.
  const bool is_request_unread = process_->count_unread_input_bytes() >= request_size_;
  if (reply_ || is_request_unread) {
    has_surplus_reply_ = true;
  } else {
    reply_ = std::move(reply);
  }
}

void PersistentProcess::start() {
  line_splitter_.emplace(options_.max_line_bytes,
                         [this](std::string_view line) { read_line(line); });
  LaunchOptions launch_options = options_.launch_options;
  if (options_.uses_workspace)
    redirect_to_workspace(launch_options, context_.simulation, workspace_);
  process_ = std::make_unique<Process>(
      launch_options,
      [this](std::string_view chunk) {
        stdout_tail_.feed(chunk);
        line_splitter_->feed(chunk);
      },
      [this](std::string_view chunk) { stderr_tail_.feed(chunk); });
}

WaitStatus PersistentProcess::wait_for_reply(const std::string& request,
                                             Clock::time_point deadline) {
  constexpr double kNoReplyWarningSeconds = 10;
  const bool is_new_process = process_ == nullptr;
  if (is_new_process) start();
  request_size_ = request.size() + 1;
  process_->send((is_new_process ? options_.initial_message : "") + request + '\n');

  const auto wait = [&](Clock::time_point wait_deadline) {
    return process_->wait(wait_deadline, &context_.stop, [&] { return reply_.has_value(); });
  };
  const Clock::time_point warning_time =
      compute_deadline(options_.no_reply_warning.empty() ? 0 : kNoReplyWarningSeconds);
  WaitStatus wait_status = wait(std::min(warning_time, deadline));
  if (wait_status == WaitStatus::timed_out && warning_time < deadline) {
    const std::string stdout_text = stdout_tail_.text();
    const std::string last_line = make_printable(stdout_text.substr(stdout_text.rfind('\n') + 1));
    context_.warn(options_.no_reply_warning +
                  (stdout_text.empty() ? "" : "; it last printed " + last_line));
    wait_status = wait(deadline);
  }
  options_.no_reply_warning.clear();

  // The process exited between runs, so this run is not the cause.
  if (wait_status == WaitStatus::exited && !is_new_process &&
      process_->count_unread_input_bytes() > 0) {
    process_.reset();
    return wait_for_reply(request, deadline);
  }
  return wait_status;
}

bool PersistentProcess::is_resource_failure(const Attempt& attempt) const {
  if (attempt.result.status != RunStatus::failed) return false;
  // The kernel's out-of-memory killer sends SIGKILL.
  if (process_ ? is_near_resource_limit(process_->pid())
               : was_terminated_by(attempt.result, SIGKILL)) {
    return true;
  }
  // A limit within the process, such as that of a JVM's heap, shows only in its message.
  const std::string text = to_lower(attempt.result.detail + attempt.stderr_tail);
  return std::ranges::any_of(std::array{"memoryerror", "out of memory", "bad_alloc",
                                        "cannot allocate", "too many open files"},
                             [&](const char* phrase) { return text.find(phrase) != text.npos; });
}

std::optional<Attempt> PersistentProcess::send_request(const std::string& request,
                                                       const SimulatorOptions& simulator,
                                                       const ReplyParser& parse_reply) {
  if (options_.uses_workspace) workspace_.begin_run(Workspace::Usage::persistent_process);
  while (true) {
    const bool is_new_process = process_ == nullptr;
    std::optional<Attempt> attempt = send_request_once(request, simulator, parse_reply);
    if (std::exchange(has_surplus_reply_, false)) {
      context_.warn(options_.display_name +
                    " replied more than once to a request, so it is restarted; copy the "
                    "request's \"run\" into each reply, and print no other line with outputs");
      shut_down();
    }
    if (!attempt || !is_resource_failure(*attempt)) return attempt;
    shut_down();
    if (is_new_process) return attempt;
    context_.warn(options_.display_name +
                  " ran out of memory or file descriptors, so it is restarted and the run is "
                  "repeated");
  }
}

std::optional<Attempt> PersistentProcess::send_request_once(const std::string& request,
                                                            const SimulatorOptions& simulator,
                                                            const ReplyParser& parse_reply) {
  if (process_) process_->drain();
  stdout_tail_ = stderr_tail_ = {};
  reply_.reset();

  const Clock::time_point start_time = Clock::now();
  WaitStatus wait_status = WaitStatus::satisfied;
  parse_reply_ = &parse_reply;
  try {
    wait_status = wait_for_reply(request, compute_deadline(simulator.timeout_seconds));
  } catch (const LaunchError& error) {
    reply_ = make_launch_failure(error);
  }
  parse_reply_ = nullptr;
  const bool handles_sigterm = process_ && process_->handles_sigterm();

  if (wait_status != WaitStatus::satisfied) {
    const ExitStatus status = process_->terminate();
    process_.reset();
    if (wait_status == WaitStatus::stopped) return std::nullopt;
    reply_ = wait_status == WaitStatus::timed_out
                 ? make_timeout_failure(simulator)
                 : make_failed_result(options_.display_name + " died: " + status.describe());
  } else if (process_ && reply_->status == RunStatus::failed) {
    process_->drain();
  }
  reply_->seconds = compute_elapsed_seconds(start_time);
  return Attempt{.result = std::move(*reply_),
                 .stdout_tail = stdout_tail_.text(),
                 .stderr_tail = stderr_tail_.text(),
                 .handles_sigterm = handles_sigterm};
}

void PersistentProcess::shut_down() {
  constexpr double kShutdownTimeoutSeconds = 1;
  if (process_) process_->shut_down(kShutdownTimeoutSeconds);
  process_.reset();
}

}  // namespace sonde::sim
