// Runs a plugin in a host process, so a crash or hang fails only one run. The host also summarises
// series, so replies are short.
#include "sonde/sim/adapters/plugin_host.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/adapters/persistent_process.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/installation.h"
#include "sonde/sim/plugin.h"
#include "sonde/sim/system/files.h"
#include "sonde/sim/text/wire.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxHostLineBytes = 64 << 20;

// Bundled plugins write no files.
bool has_user_plugin(const Simulation& simulation) {
  return std::ranges::any_of(simulation.fidelities, [](const FidelitySimulator& fidelity) {
    return is_plugin_path(fidelity.simulator.plugin);
  });
}

class PluginAdapter : public Adapter {
 public:
  PluginAdapter(const ExecutionContext& context, Workspace& workspace)
      : simulation_(context.simulation),
        host_(context, workspace,
              {.launch_options =
                   make_launch_options(context, find_helper_program(), {"sonde-helper", "plugin"}),
               .display_name = "the plugin",
               .initial_message = encode(simulation_) + '\n',
               .max_line_bytes = kMaxHostLineBytes,
               .uses_workspace =
                   context.workspace_options.is_concurrent && has_user_plugin(simulation_)}) {}

  std::optional<Attempt> attempt(const Run& run) override {
    const SimulatorOptions& simulator = get_simulator(simulation_, run);
    std::optional<Attempt> attempt = host_.send_request(
        encode(run), simulator, [&](std::string_view line) -> std::optional<RunResult> {
          const std::optional<Run> reply = decode_run(line);
          return reply && reply->id == run.id ? std::optional(reply->result) : std::nullopt;
        });
    if (!attempt) return std::nullopt;
    attempt->stdout_tail.clear();
    attempt->command = "plugin " + quote_shell_argument(simulator.plugin);
    for (const Parameter& input : make_inputs(simulation_, run)) {
      attempt->request += fmt::format("{} = {}, ", input.name, input.text);
    }
    attempt->request += fmt::format("seed = {}", run.seed);
    return attempt;
  }

 private:
  const Simulation& simulation_;
  PersistentProcess host_;
};

}  // namespace

std::unique_ptr<Adapter> make_plugin_adapter(const ExecutionContext& context,
                                             Workspace& workspace) {
  return std::make_unique<PluginAdapter>(context, workspace);
}

void verify_plugin(const Simulation& simulation, const FidelitySimulator& fidelity) {
  constexpr double kLoadTimeoutSeconds = 300;
  Simulation single_fidelity = simulation;
  single_fidelity.fidelities = {fidelity};
  const CapturedOutput host =
      run_and_capture({.program = find_helper_program(),
                       .arguments = {"sonde-helper", "plugin"},
                       .working_directory = simulation.study_dir},
                      kLoadTimeoutSeconds, nullptr, encode(single_fidelity) + '\n');
  if (host.ok()) return;
  if (host.status.code == 2 && !host.err.empty()) throw InputError(host.err);
  throw SimulatorError(fmt::format(
      "the plugin {} failed while it was being loaded: {}\n{}", fidelity.simulator.plugin,
      host.wait_status == WaitStatus::timed_out ? "timeout" : host.status.describe(), host.err));
}

void run_plugin_host() {
  // Redirects the plugin's standard input and output, so it cannot interfere with the protocol.
  const FileDescriptor requests(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3));
  const FileDescriptor replies(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3));
  dup2(FileDescriptor(open("/dev/null", O_RDONLY)).get(), STDIN_FILENO);
  dup2(STDERR_FILENO, STDOUT_FILENO);
  std::setvbuf(stdout, nullptr, _IOLBF, 0);

  const pid_t host_pid = getpid();
  std::optional<PluginSimulator> plugin;
  LineSplitter lines(kMaxHostLineBytes, [&](std::string_view line) {
    if (std::optional<Run> run = plugin ? decode_run(line) : std::nullopt) {
      run->result = plugin->run(*run);
      // A forked child that returns from the plugin must not reply or read further requests.
      if (getpid() != host_pid) _exit(0);
      write_all(replies.get(), encode(*run) + '\n', "to sonde");
    } else if (std::optional<Simulation> simulation = decode_simulation(line)) {
      plugin.emplace(std::move(*simulation));
    } else {
      throw std::runtime_error("sonde and sonde-helper are of different versions");
    }
  });
  std::array<char, 4096> buffer{};
  while (const ssize_t count = read(requests.get(), buffer.data(), buffer.size())) {
    if (count > 0) lines.feed({buffer.data(), static_cast<std::size_t>(count)});
    if (count < 0 && errno != EINTR) break;
  }
}

}  // namespace sonde::sim
