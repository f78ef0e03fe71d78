#include "sonde/sim/adapters/run_directory.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/system/file_status.h"
#include "sonde/sim/system/files.h"
#include "sonde/table/encoding.h"

namespace sonde::sim {

namespace fs = std::filesystem;

namespace {

// Empty while the run is in progress, and rewritten when the directory is kept.
constexpr const char* kOwnershipMarker = ".sonde-run";

bool is_replaceable(const fs::path& directory) {
  const FileStatus status = get_file_status(directory);
  if (status.type != FileStatus::Type::directory) return !status.exists();
  const FileStatus marker = get_file_status(directory / kOwnershipMarker);
  std::error_code error;
  if (!marker.exists()) return fs::is_empty(directory, error);
  if (marker.size == 0) return true;
  // A user may have worked in a kept directory.
  bool is_modified = status.modification_time > marker.modification_time;
  for (fs::recursive_directory_iterator entry(directory, error), end;
       !is_modified && !error && entry != end; entry.increment(error)) {
    is_modified = get_file_status(*entry).modification_time > marker.modification_time;
  }
  return !is_modified && !error;
}

Template read_template(const fs::path& file, fs::path relative_path, std::string_view key) {
  if (std::optional<std::string> bytes = read_file(file)) {
    Template result{std::move(relative_path), std::move(*bytes), access(file.c_str(), X_OK) == 0};
    // In any other encoding placeholders are ASCII, and the remaining bytes are copied unchanged.
    const std::string encoding = detect_encoding(result.text);
    if (encoding.starts_with("UTF-16") || encoding.starts_with("UTF-32")) {
      result.text = convert_encoding(result.text, encoding, "UTF-8");
      result.wide_encoding = encoding;
    }
    return result;
  }
  throw InputError(
      fmt::format("cannot read the template {}; a relative path in simulator.{} is taken from the "
                  "study file's directory",
                  file.string(), key));
}

}  // namespace

std::string Template::render(const Placeholders& values) const {
  const std::string filled = fill_template(text, values);
  return wide_encoding.empty() ? filled : convert_encoding(filled, "UTF-8", wide_encoding);
}

std::optional<Template> load_stdin_template(const SimulatorOptions& simulator,
                                            const fs::path& study_dir) {
  const std::string& name = simulator.stdin_template;
  if (name.empty()) return std::nullopt;
  return read_template(study_dir / name, name, "stdin");
}

std::vector<fs::path> find_link_targets(const SimulatorOptions& simulator,
                                        const fs::path& study_dir) {
  std::vector<fs::path> targets;
  for (const std::string& name : simulator.link_files) {
    const std::vector<std::string> matches = find_matching_files(study_dir, name);
    if (matches.empty()) {
      throw InputError(
          fmt::format("simulator.link_files has '{}', but nothing in {} matches it; "
                      "correct it, or remove it",
                      make_printable(name), study_dir.string()));
    }
    for (const std::string& file : matches) {
      const fs::path target = (study_dir / file).lexically_normal();
      targets.push_back(target.has_filename() ? target : target.parent_path());
    }
  }
  return targets;
}

std::vector<Template> load_templates(const SimulatorOptions& simulator, const fs::path& study_dir) {
  std::vector<Template> templates;
  for (const std::string& name : simulator.templates) {
    fs::path relative_path = fs::path(name).lexically_normal();
    if (relative_path.is_absolute() || *relative_path.begin() == "..")
      relative_path = relative_path.filename();
    if (std::ranges::count(templates, relative_path, &Template::relative_path) > 0) {
      throw InputError(
          fmt::format("two of simulator.templates would become {} in the run directory; "
                      "rename or remove one",
                      relative_path.string()));
    }
    templates.push_back(read_template(study_dir / name, relative_path, "templates"));
  }
  return templates;
}

fs::path find_run_directory(const Simulation& simulation, const Run& run) {
  fs::path directory = simulation.work_dir / std::to_string(run.id);
  for (int suffix = 1; !is_replaceable(directory); ++suffix) {
    directory.replace_extension(std::to_string(suffix));
  }
  return directory;
}

RunDirectory::RunDirectory(fs::path path) : path_(std::move(path)) {
  std::error_code error;
  fs::remove_all(path_, error);
  if (!error) fs::create_directories(path_, error);
  if (error) throw std::system_error(error, "cannot create the run directory " + path_.string());
  write_text(path_ / kOwnershipMarker, "");
}

void RunDirectory::keep() {
  is_kept_ = true;
  write_text(path_ / kOwnershipMarker, "kept\n");
}

RunDirectory::~RunDirectory() {
  std::error_code ignored;
  if (!is_kept_) fs::remove_all(path_, ignored);
}

void RunDirectory::create_link(const fs::path& target, const fs::path& name,
                               std::span<const fs::path> private_paths) const {
  if (std::ranges::count(private_paths, name) > 0 || name == kOwnershipMarker) return;
  const bool has_private_content =
      get_file_status(path_ / name).type == FileStatus::Type::directory ||
      std::ranges::any_of(private_paths,
                          [&](const fs::path& path) { return is_within(path, name); });
  std::error_code error;
  if (!has_private_content || !fs::is_directory(target, error)) {
    fs::create_symlink(target, path_ / name, error);
    return;
  }
  fs::create_directory(path_ / name);
  for (const std::string& entry : list_directory(target)) {
    create_link(target / entry, name / entry, private_paths);
  }
}

void RunDirectory::write_templates(std::span<const Template> templates,
                                   const Placeholders& values) const {
  for (const Template& input_template : templates) {
    const fs::path file = path_ / input_template.relative_path;
    fs::create_directories(file.parent_path());
    write_text(file, input_template.render(values));
    if (input_template.is_executable)
      fs::permissions(file, fs::perms::owner_exec, fs::perm_options::add);
  }
}

}  // namespace sonde::sim
