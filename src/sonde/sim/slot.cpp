#include "sonde/sim/slot.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "sonde/base/error.h"
#include "sonde/base/secrets.h"
#include "sonde/base/text.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/text/formulas.h"
#include "sonde/sim/text/lines.h"

namespace sonde::sim {
namespace {

struct AdapterEntry {
  SimulatorKind kind;
  std::unique_ptr<Adapter> (*make)(const ExecutionContext&, Workspace&);
  void (*verify)(const Simulation&, const FidelitySimulator&);
};

constexpr std::array kAdapters{
    AdapterEntry{SimulatorKind::command, make_command_adapter, verify_command},
    AdapterEntry{SimulatorKind::worker, make_worker_adapter, verify_worker},
    AdapterEntry{SimulatorKind::plugin, make_plugin_adapter, verify_plugin},
};

const AdapterEntry& find_adapter_entry(SimulatorKind kind) {
  const auto* const entry = std::ranges::find(kAdapters, kind, &AdapterEntry::kind);
  if (entry != kAdapters.end()) return *entry;
  throw InputError(
      "there is no simulator to run; give `simulator` a command, a worker or a plugin, or drive "
      "the study with `sonde ask` and `sonde tell`");
}

std::string format_failure_detail(const Attempt& attempt) {
  std::vector<std::string> lines;
  const auto add_line = [&](std::string_view label, const std::string& text) {
    if (!text.empty()) lines.push_back(std::string(label) + text);
  };
  add_line("", attempt.result.detail);
  add_line("", attempt.stderr_tail);
  // Many simulators report errors on standard output, which also explains a missing output.
  if (attempt.stderr_tail.empty()) add_line("standard output: ", attempt.stdout_tail);
  add_line("directory: ", attempt.kept_directory.string());
  add_line("input: ", make_printable(attempt.request, TailBuffer::kMaxBytes));
  add_line("command: ", make_printable(attempt.command, TailBuffer::kMaxBytes));
  return redact_secrets(sanitize_text(join(lines, "\n")));
}

}  // namespace

std::optional<Attempt> Slot::attempt(const Run& run) {
  const SimulatorKind kind = get_simulator(context_.simulation, run).kind;
  while (true) {
    std::unique_ptr<Adapter>& adapter = adapters_[kind];
    if (!adapter) adapter = find_adapter_entry(kind).make(context_, workspace_);
    std::optional<Attempt> attempt = adapter->attempt(run);
    const std::vector<std::filesystem::path> modified_files = workspace_.end_run();
    if (!attempt || modified_files.empty()) return attempt;
    // The loop terminates, since the next workspace has copies of those files.
    context_.warn(fmt::format(
        "the large file {} was modified while runs shared it; those runs are repeated, and each "
        "job now uses its own copy",
        make_printable(modified_files.front().string())));
    adapters_.clear();
    workspace_.close();
  }
}

std::optional<Attempt> Slot::run_with_retries(const Run& run) {
  for (int retries = get_simulator(context_.simulation, run).retries;; --retries) {
    std::optional<Attempt> attempt_result = attempt(run);
    if (!attempt_result) return std::nullopt;
    if (attempt_result->result.status == RunStatus::ok) return attempt_result;
    // The stop signal may have caused the failure.
    if (context_.stop) return std::nullopt;
    if (retries <= 0) {
      attempt_result->result.detail = format_failure_detail(*attempt_result);
      return attempt_result;
    }
  }
}

void require_private_output_files(const Simulation& simulation) {
  const auto is_command = [](const FidelitySimulator& fidelity) {
    return fidelity.simulator.kind == SimulatorKind::command;
  };
  if (std::ranges::none_of(simulation.fidelities, is_command)) return;
  for (const OutputOptions& output : simulation.outputs) {
    const std::string file = std::filesystem::path(output.file).lexically_normal();
    const bool is_outside_run_directory = file.starts_with('/') || file.starts_with("../") ||
                                          uses_placeholder(output.file, "study_dir");
    const bool is_unique =
        uses_placeholder(output.file, "run") || uses_placeholder(output.file, "seed");
    if (!is_outside_run_directory || is_unique) continue;
    throw InputError(fmt::format(
        "outputs.{}.file is '{}', which concurrent runs would share; use a relative name, which "
        "is in the run's own directory, or put {{run}} in the name",
        output.name, make_printable(output.file)));
  }
}

void verify_simulation(const Simulation& simulation) {
  for (const FidelitySimulator& fidelity : simulation.fidelities) {
    find_adapter_entry(fidelity.simulator.kind).verify(simulation, fidelity);
  }
}

}  // namespace sonde::sim
