// Tells a run's output files from files that were there before it.
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "sonde/sim/system/file_status.h"

namespace sonde::sim {

class FileSnapshot {
 public:
  /// Records the files that match `pattern` before the run. A plain name of a file within
  /// `run_directory` is not recorded, so an output can be read from a template.
  void record(const std::filesystem::path& run_directory, const std::string& pattern);
  bool is_unmodified(const std::filesystem::path& file) const;

 private:
  std::map<std::filesystem::path, FileStatus> statuses_;
};

}  // namespace sonde::sim
