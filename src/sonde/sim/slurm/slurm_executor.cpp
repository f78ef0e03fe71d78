// Runs a SlurmDispatcher on its own thread.
#include "sonde/sim/adapters/command_plan.h"
#include "sonde/sim/slot.h"
#include "sonde/sim/slurm/dispatcher.h"
#include "sonde/sim/threaded_executor.h"

namespace sonde::sim {
namespace {

constexpr int kDefaultSlotCount = 64;

class SlurmExecutor final : public ThreadedExecutor {
 public:
  SlurmExecutor(std::unique_ptr<SlurmSite> site, const Simulation& simulation,
                const ExecutorOptions& options, ExecutorHooks hooks)
      : ThreadedExecutor(std::move(hooks)),
        slot_count_(options.jobs > 0 ? options.jobs : kDefaultSlotCount),
        site_(std::move(site)),
        dispatcher_(simulation, options, *site_, queue()) {}

  ~SlurmExecutor() override { stop_threads(); }

  void submit(std::span<const Run> runs) override {
    if (runs.empty()) return;
    if (thread_count() > 0) return queue().enqueue(runs);
    dispatcher_.recover_jobs(runs);
    start_thread([this] {
      while (!queue().stopping()) queue().wait_for_work(dispatcher_.step());
    });
  }

  void cancel() override {
    stop_threads();
    dispatcher_.cancel();
    ThreadedExecutor::cancel();
  }

  int slot_count() const override { return slot_count_; }

 private:
  int slot_count_;
  std::unique_ptr<SlurmSite> site_;
  SlurmDispatcher dispatcher_;
};

}  // namespace

std::unique_ptr<Executor> make_slurm_executor_for_site(std::unique_ptr<SlurmSite> site,
                                                       const Simulation& simulation,
                                                       const ExecutorOptions& options,
                                                       ExecutorHooks hooks) {
  if (options.jobs != 1) require_private_output_files(simulation);
  // The simulator itself may exist only on the nodes, so each task verifies it there.
  for (const FidelitySimulator& fidelity : simulation.fidelities) {
    const CommandPlan validated_plan(simulation, fidelity.simulator);
  }
  return std::make_unique<SlurmExecutor>(std::move(site), simulation, options, std::move(hooks));
}

std::unique_ptr<Executor> make_slurm_executor(const Simulation& simulation,
                                              const ExecutorOptions& options, ExecutorHooks hooks) {
  return make_slurm_executor_for_site(make_real_site(), simulation, options, std::move(hooks));
}

}  // namespace sonde::sim
