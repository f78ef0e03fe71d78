// The simulator versions, and the runs that each produced. The caller provides the transactions.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "sonde/store/records.h"
#include "sonde/store/sqlite.h"

namespace sonde {

class VersionTable {
 public:
  explicit VersionTable(Connection& connection) : connection_(connection) {}

  /// Oldest first.
  std::vector<SimulatorVersion> read();
  /// Files with the same checksums are one version, whatever they are called.
  void set_run_version(std::int64_t run, std::span<const SourceFile> files);
  /// Records that the runs that `files` make may be modelled with those of `stored_version`.
  void join_pool(std::span<const SourceFile> files, std::int64_t stored_version);
  void move_file(const std::string& from, const std::string& to);

 private:
  Connection& connection_;
};

}  // namespace sonde
