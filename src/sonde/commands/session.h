// The callbacks by which a command reports to its caller. Commands touch no terminal and no signal.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

namespace sonde {
class Executor;
struct ExecutorHooks;
struct ExecutorOptions;
struct Interrupt;
struct Simulation;
class StudyCache;
}  // namespace sonde

namespace sonde::commands {

/// The functions may be called from any thread.
struct Session {
  using MessageHandler = std::function<void(const std::string&)>;

  /// A warning; the command continues.
  MessageHandler warn = [](const std::string&) {};
  /// What was assumed or done.
  MessageHandler note = [](const std::string&) {};
  /// The beginning of the result's text, from a command that produces it incrementally.
  MessageHandler print = [](const std::string&) {};

  /// Progress, either of which may be empty: a frequent fraction, and an occasional line.
  std::function<void(double fraction, std::string_view text)> progress_bar;
  MessageHandler log;

  /// Called by a command that supports graceful shutdown, once it is ready for it. May be empty.
  std::function<Interrupt&()> catch_interrupts;

  /// For a caller that makes the runs itself. May be empty.
  std::function<std::unique_ptr<Executor>(const Simulation&, const ExecutorOptions&, ExecutorHooks)>
      make_executor;
  /// With it: the checksum of each named part of the caller's simulator.
  std::map<std::string, std::string> checksums;
  /// With it: whether the caller's simulator takes the run's seed as an argument.
  bool passes_seed = false;
  /// Keeps the models between calls. May be null.
  std::shared_ptr<StudyCache> cache;
};

}  // namespace sonde::commands
