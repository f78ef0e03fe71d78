// Runs a command on its own thread, which never calls Python and so needs no GIL. The caller's
// thread stays free to execute runs and to handle signals.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "python/columns.h"
#include "python/hosted_runs.h"
#include "sonde/commands/command.h"
#include "sonde/study/driver.h"

namespace sonde::python {

struct CallOptions {
  /// Return the result's text instead of its JSON or table.
  bool text = false;
  /// If positive, the caller executes the runs, and this is the default for `executor.jobs`.
  int slot_count = 0;
  /// See Session::checksums.
  std::map<std::string, std::string> checksums;
  /// See Session::passes_seed.
  bool passes_seed = false;
  std::shared_ptr<StudyCache> cache;
};

struct Message {
  /// "warning", "note", "text" or "log".
  const char* kind;
  std::string text;
};

struct Outcome {
  /// "data", "text" or "table"; "interrupted"; or the error, "input", "simulator", "memory" or
  /// "system".
  const char* kind = "interrupted";
  /// The JSON, the text or the error's message.
  std::string text;
  std::vector<Column> columns;
};

/// The command's thread shares ownership, so the caller may release a Call at any time.
class Call {
 public:
  static std::shared_ptr<Call> start(const commands::Command& command,
                                     commands::Arguments arguments, CallOptions options);
  Call();
  ~Call();
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  /// An eventfd that is readable from each `notify` until the next `take_messages`. The call
  /// notifies when it posts a message, queues runs or finishes.
  int event_descriptor() const { return event_descriptor_; }
  void notify() const;
  std::vector<Message> take_messages();
  /// The completed fraction and its description.
  std::optional<std::pair<double, std::string>> get_progress() const;

  HostedRuns& runs() { return runs_; }
  void cancel();
  /// Null until the command has ended, and has closed its database.
  const Outcome* get_outcome() const { return finished_ ? &outcome_ : nullptr; }

 private:
  commands::Session make_session(const CallOptions& options);
  Outcome execute(const commands::Command& command, const commands::Arguments& arguments,
                  const CallOptions& options);
  void post_message(const char* kind, const std::string& text);

  int event_descriptor_;
  HostedRuns runs_;
  Interrupt interrupt_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<bool> finished_ = false;
  Outcome outcome_;

  mutable std::mutex mutex_;
  std::vector<Message> messages_;
  std::optional<std::pair<double, std::string>> progress_;
};

}  // namespace sonde::python
