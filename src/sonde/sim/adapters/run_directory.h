// The directory of one run of a command, and the templates written to it.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "sonde/sim/options.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/space/run.h"

namespace sonde::sim {

struct Template {
  /// Its path in the run directory: the path relative to the study directory, or the file name for
  /// a template outside it.
  std::filesystem::path relative_path;
  std::string text;
  bool is_executable = false;
  /// Set if the file is UTF-16 or UTF-32; `text` is then its conversion to UTF-8.
  std::string wide_encoding;

  /// The bytes to write: `text` with its placeholders filled, in the file's encoding.
  std::string render(const Placeholders& values) const;
};

/// Throws InputError if a template is unreadable, or two have the same `relative_path`.
std::vector<Template> load_templates(const SimulatorOptions& simulator,
                                     const std::filesystem::path& study_dir);

/// Loads simulator.stdin, if set. Throws InputError if it is unreadable.
std::optional<Template> load_stdin_template(const SimulatorOptions& simulator,
                                            const std::filesystem::path& study_dir);
/// Expands `link_files`. Throws InputError if an entry matches nothing.
std::vector<std::filesystem::path> find_link_targets(const SimulatorOptions& simulator,
                                                     const std::filesystem::path& study_dir);

/// WORK_DIR/ID, or the first of WORK_DIR/ID.1, ID.2, ... if that name is taken by anything but an
/// unmodified directory of an earlier attempt.
std::filesystem::path find_run_directory(const Simulation& simulation, const Run& run);

/// Replaces the directory of an earlier attempt, and is removed again unless it is kept. `path`
/// must come from find_run_directory.
class RunDirectory {
 public:
  explicit RunDirectory(std::filesystem::path path);
  ~RunDirectory();
  RunDirectory(const RunDirectory&) = delete;
  RunDirectory& operator=(const RunDirectory&) = delete;

  void write_templates(std::span<const Template> templates, const Placeholders& values) const;
  /// Links to `target` as `name`, unless a template or one of `private_paths` has that name. A
  /// directory that contains either is linked entry by entry, so nothing is written through it.
  void create_link(const std::filesystem::path& target, const std::filesystem::path& name,
                   std::span<const std::filesystem::path> private_paths) const;
  void keep();

 private:
  std::filesystem::path path_;
  bool is_kept_ = false;
};

}  // namespace sonde::sim
