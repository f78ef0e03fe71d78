// The append-only log from which an experiment resumes: a line for each finished task, under a hash
// of all that the task depends on.
#pragma once

#include <cstdint>
#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>

#include "sonde/experiment/record.h"
#include "sonde/sim/system/files.h"

namespace sonde::experiment {

/// The same on every platform.
std::uint64_t hash_text(std::string_view text);

/// May be used from several threads at once.
class Journal {
 public:
  /// Truncated or corrupt lines are skipped, so their tasks run again. Throws InputError if the
  /// file cannot be written, or another process has locked it.
  Journal(std::filesystem::path file, bool fresh);

  std::optional<Record> find(const std::string& key) const;
  void add(const std::string& key, const Record& record);

 private:
  std::filesystem::path file_;
  sim::FileDescriptor descriptor_;
  mutable std::mutex mutex_;
  std::unordered_map<std::string, std::string> lines_;
};

}  // namespace sonde::experiment
