#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "sonde/sim/adapters/adapter.h"
#include "sonde/sim/text/lines.h"

namespace sonde::sim {

/// A long-lived process with a line-based request-reply protocol: a worker or a plugin host. It is
/// started by the first request, and restarted after an exit or a timeout.
class PersistentProcess {
 public:
  /// Returns the result if `line` of standard output is a reply.
  using ReplyParser = std::function<std::optional<RunResult>(std::string_view line)>;

  struct Options {
    LaunchOptions launch_options;
    /// Its name in failure messages.
    std::string display_name;
    /// Sent before the first request.
    std::string initial_message;
    std::size_t max_line_bytes = 0;
    /// Issued if the first reply is slow to arrive.
    std::string no_reply_warning;
    /// Whether the process works in the slot's workspace.
    bool uses_workspace = false;
  };

  PersistentProcess(const ExecutionContext& context, Workspace& workspace, Options options);
  ~PersistentProcess() { shut_down(); }

  /// Returns nullopt if the run was stopped. The caller sets the attempt's `command` and `request`.
  /// A run that fails because earlier runs exhausted the process's memory or descriptors is
  /// repeated in a new process.
  std::optional<Attempt> send_request(const std::string& request, const SimulatorOptions& simulator,
                                      const ReplyParser& parse_reply);
  /// Closes its standard input, and terminates it unless it exits within a second.
  void shut_down();

 private:
  void start();
  std::optional<Attempt> send_request_once(const std::string& request,
                                           const SimulatorOptions& simulator,
                                           const ReplyParser& parse_reply);
  void read_line(std::string_view line);
  bool is_resource_failure(const Attempt& attempt) const;
  WaitStatus wait_for_reply(const std::string& request, Clock::time_point deadline);

  const ExecutionContext& context_;
  Workspace& workspace_;
  Options options_;
  std::optional<LineSplitter> line_splitter_;
  TailBuffer stdout_tail_;
  TailBuffer stderr_tail_;
  const ReplyParser* parse_reply_ = nullptr;
  std::size_t request_size_ = 0;
  std::optional<RunResult> reply_;
  /// Whether the process has replied to more requests than it has read.
  bool has_surplus_reply_ = false;
  std::unique_ptr<Process> process_;
};

}  // namespace sonde::sim
