// The files of a simulator, and their checksums over time.
#pragma once

#include <chrono>
#include <filesystem>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/store/records.h"
#include "sonde/study/disk/location.h"

namespace sonde {

struct SimulatorFile {
  SourceFile source;
  std::filesystem::path path;
  /// Whether an edit reaches the next run. A worker, a plugin and a template are read only once.
  bool is_reread = false;
};

/// The program or plugin, the scripts that the command names, and the templates, with their
/// checksums. Unreadable files are omitted.
std::vector<SourceFile> read_program_files(const StudyConfig& config, std::size_t fidelity);

/// The files of one fidelity's simulator while a study runs: those of `read_program_files`, the
/// data files that the config names, and the files that any of these imports or names.
class FileTimeline {
 public:
  using Clock = std::chrono::system_clock;

  FileTimeline(const StudyConfig& config, std::size_t fidelity, const StudyFiles& study_files);
  /// For a host's function, which has no files to watch.
  explicit FileTimeline(std::vector<SourceFile> parts) : states_{{{}, std::move(parts)}} {}

  const std::vector<SourceFile>& get_files_at(Clock::time_point time) const;
  const std::vector<SourceFile>& get_current_files() const { return states_.back().files; }

  /// Records the edits since the last call. To be called after a run: a data file that has changed
  /// is taken for an output of the simulator, such as a log, and is dropped.
  void poll();

 private:
  struct WatchedFile {
    SimulatorFile file;
    Clock::time_point change_time;
  };
  struct State {
    Clock::time_point start_time;
    std::vector<SourceFile> files;
  };

  std::vector<WatchedFile> watched_;
  std::vector<State> states_;
  bool is_first_poll_ = true;
};

}  // namespace sonde
