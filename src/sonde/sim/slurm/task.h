#pragma once

#include <cstddef>
#include <filesystem>

#include "sonde/sim/slurm/site.h"

namespace sonde::sim {

/// Executes the runs of one task of the job in `directory`, on the allocated node.
void run_slurm_task(const std::filesystem::path& directory, std::size_t task, SlurmSite& site);

}  // namespace sonde::sim
