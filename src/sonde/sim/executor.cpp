#include "sonde/sim/executor.h"

#include <algorithm>
#include <array>

#include "sonde/sim/local_executor.h"
#include "sonde/sim/threaded_executor.h"

namespace sonde {
namespace {

struct ExecutorEntry {
  ExecutorKind kind;
  std::unique_ptr<Executor> (*make)(const Simulation&, const ExecutorOptions&, ExecutorHooks);
};

constexpr std::array kExecutors{
    ExecutorEntry{ExecutorKind::local, sim::make_local_executor},
    ExecutorEntry{ExecutorKind::slurm, sim::make_slurm_executor},
};
static_assert(kExecutors.size() == kExecutorNames.size());

}  // namespace

std::unique_ptr<Executor> make_executor(const Simulation& simulation,
                                        const ExecutorOptions& options, ExecutorHooks hooks) {
  return std::ranges::find(kExecutors, options.kind, &ExecutorEntry::kind)
      ->make(simulation, options, std::move(hooks));
}

}  // namespace sonde
