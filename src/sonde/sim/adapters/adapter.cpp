#include "sonde/sim/adapters/adapter.h"

#include <fmt/format.h>

#include <cstdlib>

#include "sonde/base/text.h"
#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {
namespace {

std::vector<std::string> make_locale_overrides() {
  const char* const variable = std::getenv("LC_ALL");
  const std::string locale_name = variable != nullptr ? variable : "";
  if (locale_name == "C" || locale_name == "POSIX" || locale_name.starts_with("C.")) return {};
  std::vector<std::string> changes{"LC_NUMERIC=C"};
  if (locale_name.empty()) return changes;
  // LC_ALL overrides LC_NUMERIC, so its value is moved to the other categories.
  changes.emplace_back("LC_ALL");
  for (const char* name : {"LANG", "LC_CTYPE", "LC_COLLATE", "LC_MESSAGES", "LC_TIME"}) {
    changes.push_back(fmt::format("{}={}", name, locale_name));
  }
  return changes;
}

}  // namespace

LaunchOptions make_launch_options(const ExecutionContext& context, std::filesystem::path program,
                                  std::vector<std::string> arguments) {
  // A program may locate its files through argv[0], which must be valid in any working directory.
  arguments.front() = program.string();
  return {.program = std::move(program),
          .arguments = std::move(arguments),
          .working_directory = context.simulation.study_dir,
          .environment = make_locale_overrides(),
          .watchdog = &context.watchdog};
}

void redirect_to_workspace(LaunchOptions& launch_options, const Simulation& simulation,
                           Workspace& workspace) {
  launch_options.working_directory = workspace.get_working_directory();
  launch_options.on_poll = [&workspace] { workspace.poll(); };
  if (!is_within(launch_options.program, simulation.study_dir)) return;
  const std::filesystem::path program =
      launch_options.working_directory /
      launch_options.program.lexically_relative(simulation.study_dir);
  if (!get_file_status(program).exists()) return;
  launch_options.program = program;
  launch_options.arguments.front() = program.string();
}

bool was_terminated_by(const RunResult& result, int signal) {
  constexpr int kShellOffset = 128;
  return result.cause.ends_with(ExitStatus{.signal = signal}.describe()) ||
         result.cause.ends_with(ExitStatus{.code = kShellOffset + signal}.describe());
}

RunResult make_timeout_failure(const SimulatorOptions& simulator) {
  return make_failed_result("timeout", fmt::format("timed out after {} s (simulator.timeout)",
                                                   format_number(simulator.timeout_seconds)));
}

RunResult make_launch_failure(const std::exception& reason) {
  return make_failed_result("the simulator could not be started", reason.what());
}

}  // namespace sonde::sim
