// Whether the processes that a test's simulator started are still there.
#pragma once

#include <filesystem>
#include <vector>

namespace sonde::test {

/// The numbers in a file to which a simulator appends process ids; none if there is no file.
std::vector<int> read_pids(const std::filesystem::path& file);

/// Waits for those processes to end, and returns any that never did, after killing them.
std::vector<int> wait_for_exit(const std::filesystem::path& file);

}  // namespace sonde::test
