#include "sonde/study/disk/simulator_files.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <cctype>
#include <fstream>
#include <set>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/config/config_normalizer.h"
#include "sonde/config/fingerprint.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/installation.h"
#include "sonde/sim/system/files.h"

namespace sonde {
namespace {

namespace fs = std::filesystem;
using WallClock = FileTimeline::Clock;

constexpr std::size_t kMaxSimulatorFiles = 200;
/// Only this much of a text file is searched for the names of other files.
constexpr std::size_t kMaxScannedBytes = std::size_t{1} << 17;
/// A larger dependency is identified by its size and modification time.
constexpr std::uintmax_t kMaxHashedBytes = std::uintmax_t{1} << 26;

bool looks_like_script(const std::filesystem::path& file) {
  static const std::set<std::string> kExtensions{".awk", ".bash", ".groovy", ".jar", ".jl", ".js",
                                                 ".lua", ".m",    ".nlogo",  ".pl",  ".py", ".r",
                                                 ".rb",  ".sh",   ".so",     ".tcl"};
  std::string start(4, ' ');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  return kExtensions.contains(to_lower(file.extension().string())) || start.starts_with("#!") ||
         start == "\177ELF";
}

/// The epoch if there is no such file.
WallClock::time_point get_change_time(const std::filesystem::path& file) {
  struct stat file_status {};
  if (stat(file.c_str(), &file_status) != 0) return {};
  return WallClock::time_point(std::chrono::duration_cast<WallClock::duration>(
      std::chrono::seconds(file_status.st_ctim.tv_sec) +
      std::chrono::nanoseconds(file_status.st_ctim.tv_nsec)));
}

std::optional<std::string> compute_checksum(const SimulatorFile& file) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(file.path, error);
  if (error || size <= kMaxHashedBytes || !file.source.is_dependency) {
    return compute_file_fingerprint(file.path);
  }
  return compute_fingerprint(
      fmt::format("{} {}", size, fs::last_write_time(file.path, error).time_since_epoch().count()));
}

/// The tokens of `text` that could be a path or a module name; none if it is binary.
std::set<std::string> find_path_tokens(std::string text) {
  if (text.find('\0') != std::string::npos) return {};
  const auto is_separator = [](unsigned char c) {
    return c < 0x80 && std::isalnum(c) == 0 && c != '.' && c != '/' && c != '_' && c != '-';
  };
  std::ranges::replace_if(text, is_separator, ' ');
  std::set<std::string> tokens;
  for (std::string& token : tokenize_command({&text, 1})) {
    if (!parse_number(token)) tokens.insert(std::move(token));
  }
  return tokens;
}

class FileSearch {
 public:
  FileSearch(const StudyConfig& config, std::size_t fidelity)
      : simulator_(config.fidelities[fidelity].simulator),
        directory_(config.directory),
        constants_(sim::make_constant_placeholders({config.fidelities[fidelity].name, simulator_},
                                                   directory_)),
        is_on_cluster_(config.executor.kind != ExecutorKind::local),
        is_command_(simulator_.kind == SimulatorKind::command) {}

  void add_program_files() {
    for (const std::string& name : simulator_.templates) add({name}, directory_ / name, false);
    add({simulator_.stdin_template}, directory_ / simulator_.stdin_template, false);
    if (simulator_.kind == SimulatorKind::plugin) {
      const bool is_bundled = std::ranges::count(list_bundled_plugins(), simulator_.plugin) > 0;
      add({.name = simulator_.plugin, .is_bundled = is_bundled},
          locate(find_plugin, simulator_.plugin), false);
    }
    const std::vector<std::string>& command = simulator_.command;
    for (std::size_t i = 0; i < command.size(); ++i) {
      const std::string argument = sim::fill_argument(command[i], constants_);
      const bool is_driver =
          simulator_.protocol != Protocol::plain && is_file(directory_ / argument);
      if (i == 0 && !is_driver) {
        add({.name = command[0], .is_bundled = fs::path(argument).filename() == "sonde-sim"},
            locate(find_program, argument), is_command_);
      }
      const bool follows_interpreter = i == 1 && command[0].find('/') == std::string::npos;
      if ((i == 0 && is_driver) || follows_interpreter) {
        add({command[i]}, directory_ / argument, is_command_);
      }
      std::vector<std::string> tokens = tokenize_command({&command[i], 1});
      tokens.push_back(command[i]);
      for (const std::string& token : tokens) {
        const fs::path path = directory_ / sim::fill_argument(token, constants_);
        if (is_file(path) && looks_like_script(path)) add({token}, path, is_command_);
      }
    }
  }

  void add_dependencies(const StudyFiles& study_files) {
    excluded_ = {study_files.database, study_files.study_file.value_or("")};
    for (const std::string& pattern : simulator_.link_files) {
      for (const std::string& name : sim::find_matching_files(directory_, pattern)) {
        // By the link's name, so that a link to another file of that name is a change.
        add({.name = fs::path(name).filename().string(), .is_dependency = true}, directory_ / name,
            is_command_);
      }
    }
    std::vector<std::string> arguments = simulator_.command;
    for (const Parameter& parameter : simulator_.parameters) arguments.push_back(parameter.text);
    for (const std::string& argument : arguments) {
      const std::string text = sim::fill_argument(argument, constants_);
      add_dependency(directory_ / text);
      // The extension is for `python -m package.module`.
      add_references(text, directory_, ".py");
    }
    // `files_` grows in the loop, which makes the search recursive.
    for (std::size_t i = 0; i < files_.size(); ++i) {  // NOLINT(modernize-loop-convert)
      const fs::path path = files_[i].path;
      std::string text(kMaxScannedBytes, ' ');
      text.resize(
          std::ifstream(path, std::ios::binary).read(text.data(), std::ssize(text)).gcount());
      add_references(text, path.parent_path(), path.extension().string());
    }
  }

  std::vector<SimulatorFile> take_files() && { return std::move(files_); }

 private:
  static bool is_file(const fs::path& path) {
    std::error_code error;
    return fs::is_regular_file(path, error);
  }

  fs::path locate(decltype(find_program) find, const std::string& name) const {
    try {
      return find(name, directory_);
    } catch (const InputError&) {
      return directory_ / name;
    }
  }

  void add(SourceFile source, const fs::path& path, bool is_reread) {
    const auto is_same = [&](const fs::path& other) {
      std::error_code error;
      return fs::equivalent(other, path, error);
    };
    const auto has_same_name = [&](const SimulatorFile& other) {
      return other.source.name == source.name;
    };
    if (!is_file(path) || std::ranges::any_of(excluded_, is_same) ||
        std::ranges::any_of(files_, has_same_name) ||
        std::ranges::any_of(files_, is_same, &SimulatorFile::path)) {
      return;
    }
    SimulatorFile file{std::move(source), path, is_reread || is_on_cluster_};
    const std::optional<std::string> checksum = compute_checksum(file);
    if (!checksum) return;
    file.source.checksum = *checksum;
    files_.push_back(std::move(file));
  }

  void add_dependency(const fs::path& path) {
    if (files_.size() >= kMaxSimulatorFiles) return;
    const std::string name = path.lexically_normal().lexically_proximate(directory_).string();
    add({.name = name, .is_dependency = true}, path, is_command_);
  }

  /// Adds the files that `text` names with an extension, and the modules that it names, which are
  /// files with `module_extension`.
  void add_references(const std::string& text, const fs::path& parent,
                      const std::string& module_extension) {
    const std::set<fs::path> roots{parent, directory_};
    for (const std::string& token : find_path_tokens(text)) {
      std::string module = token.substr(std::min(token.find_first_not_of("./"), token.size()));
      std::ranges::replace(module, '.', '/');
      for (const fs::path& root : roots) {
        if (fs::path(token).has_extension()) {
          add_dependency(root / token);
          // The directory may be a variable, as in "$dir/lib.sh".
          add_dependency(root / fs::path(token).filename());
        }
        if (module.empty() || module_extension.empty()) continue;
        add_dependency(root / (module + module_extension));
        if (module_extension == ".py") add_dependency(root / module / "__init__.py");
      }
    }
  }

  const SimulatorOptions& simulator_;
  const fs::path& directory_;
  sim::Placeholders constants_;
  bool is_on_cluster_;
  bool is_command_;
  std::vector<fs::path> excluded_;
  std::vector<SimulatorFile> files_;
};

}  // namespace

std::vector<SourceFile> read_program_files(const StudyConfig& config, std::size_t fidelity) {
  FileSearch search(config, fidelity);
  search.add_program_files();
  std::vector<SourceFile> files;
  for (const SimulatorFile& file : std::move(search).take_files()) files.push_back(file.source);
  return files;
}

FileTimeline::FileTimeline(const StudyConfig& config, std::size_t fidelity,
                           const StudyFiles& study_files)
    : states_(1) {
  FileSearch search(config, fidelity);
  search.add_program_files();
  search.add_dependencies(study_files);
  for (const SimulatorFile& file : std::move(search).take_files()) {
    states_[0].files.push_back(file.source);
    watched_.push_back({file, get_change_time(file.path)});
  }
}

const std::vector<SourceFile>& FileTimeline::get_files_at(Clock::time_point time) const {
  return std::find_if(states_.rbegin(), states_.rend() - 1,
                      [&](const State& state) { return state.start_time <= time; })
      ->files;
}

void FileTimeline::poll() {
  const bool is_first_poll = std::exchange(is_first_poll_, false);
  for (auto& [file, change_time] : watched_) {
    const bool is_dependency = file.source.is_dependency;
    if (file.path.empty() || (!file.is_reread && !is_dependency)) continue;
    const Clock::time_point previous = std::exchange(change_time, get_change_time(file.path));
    if (change_time == previous) continue;
    const auto is_this_file = [name = file.source.name](const SourceFile& source) {
      return source.name == name;
    };
    if (is_dependency && (is_first_poll || !looks_like_script(file.path))) {
      for (State& state : states_) std::erase_if(state.files, is_this_file);
      file.path.clear();
      continue;
    }
    const std::optional<std::string> checksum = compute_checksum(file);
    if (!file.is_reread || !checksum || *checksum == file.source.checksum) continue;
    file.source.checksum = *checksum;
    // A file server's clock may be ahead of ours.
    states_.push_back({std::min(change_time, Clock::now()), get_current_files()});
    std::ranges::replace_if(states_.back().files, is_this_file, file.source);
  }
}

}  // namespace sonde
