#include "python/call.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <system_error>
#include <thread>
#include <utility>

#include "sonde/base/cancellation.h"
#include "sonde/base/error.h"
#include "sonde/base/host.h"

namespace sonde::python {

Call::Call()
    : event_descriptor_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)), runs_([this] { notify(); }) {
  if (event_descriptor_ < 0)
    throw std::system_error(errno, std::generic_category(), "cannot make an eventfd");
}

Call::~Call() { close(event_descriptor_); }

std::shared_ptr<Call> Call::start(const commands::Command& command, commands::Arguments arguments,
                                  CallOptions options) {
  auto call = std::make_shared<Call>();
  const ScopedSignalMask signals_blocked;
  std::thread([call, &command, arguments = std::move(arguments), options = std::move(options)] {
    call->outcome_ = call->execute(command, arguments, options);
    call->finished_ = true;
    call->notify();
  }).detach();
  return call;
}

void Call::notify() const { eventfd_write(event_descriptor_, 1); }

std::vector<Message> Call::take_messages() {
  eventfd_t event_count = 0;
  eventfd_read(event_descriptor_, &event_count);
  const std::lock_guard lock(mutex_);
  return std::exchange(messages_, {});
}

std::optional<std::pair<double, std::string>> Call::get_progress() const {
  const std::lock_guard lock(mutex_);
  return progress_;
}

void Call::cancel() {
  interrupt_.request = Interrupt::Request::cancel;
  cancelled_ = true;
}

void Call::post_message(const char* kind, const std::string& text) {
  const std::lock_guard lock(mutex_);
  messages_.push_back({kind, text});
  notify();
}

commands::Session Call::make_session(const CallOptions& options) {
  const auto make_sink = [this](const char* kind) {
    return [this, kind](const std::string& text) { post_message(kind, text); };
  };
  commands::Session session{.warn = make_sink("warning"),
                            .note = make_sink("note"),
                            .print = make_sink("text"),
                            .log = make_sink("log"),
                            .cache = options.cache};
  session.progress_bar = [this](double fraction, std::string_view text) {
    const std::lock_guard lock(mutex_);
    progress_.emplace(fraction, text);
  };
  session.catch_interrupts = [this]() -> Interrupt& { return interrupt_; };
  if (options.slot_count > 0) {
    session.checksums = options.checksums;
    session.passes_seed = options.passes_seed;
    session.make_executor = [this, slot_count = options.slot_count](const Simulation& simulation,
                                                                    const ExecutorOptions& executor,
                                                                    ExecutorHooks hooks) {
      return runs_.open_executor(simulation, executor, std::move(hooks), slot_count);
    };
  }
  return session;
}

Outcome Call::execute(const commands::Command& command, const commands::Arguments& arguments,
                      const CallOptions& options) try {
  using commands::Result;
  const CancellationScope scope(cancelled_);
  const commands::Session session = make_session(options);
  const Result result = commands::call(command, arguments, session);
  if (result.status == Result::TerminationStatus::interrupted) return {};
  if (result.status == Result::TerminationStatus::unanswered) {
    return {"input", "`" + command.name + "` found no answer. " + result.footnote};
  }
  Outcome outcome;
  if (result.format == Result::Format::table) {
    outcome.kind = "table";
    ColumnCollector collector(outcome.columns);
    result.table(collector);
  } else if (const Json data = options.text ? Json() : result.data(); !data.is_null()) {
    outcome.kind = "data";
    outcome.text = data.dump();
  } else {
    outcome.kind = "text";
    outcome.text = result.text(TextStyle());
  }
  if (!result.footnote.empty()) post_message("note", result.footnote);
  return outcome;
} catch (const Cancelled&) {
  return {};
} catch (const InputError& error) {
  return {"input", error.what()};
} catch (const SimulatorError& error) {
  return {"simulator", error.what()};
} catch (const std::bad_alloc&) {
  return {"memory", "out of memory"};
} catch (const std::exception& error) {
  return {"system", error.what()};
}

}  // namespace sonde::python
