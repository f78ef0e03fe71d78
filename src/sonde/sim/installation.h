// Finds programs and plugins. sonde's own are found relative to the running executable, so an
// installed tree can be moved.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace sonde {

/// The names of the bundled plugins, sorted.
std::vector<std::string> list_bundled_plugins();

/// False for the name of a bundled plugin.
bool is_plugin_path(const std::string& name);

/// These throw InputError if `name` is not found. A name with a slash is a path relative to
/// `study_dir`. A bare program name is searched on PATH and then in sonde's directory; sonde-sim in
/// the opposite order.
std::filesystem::path find_plugin(const std::string& name, const std::filesystem::path& study_dir);
std::filesystem::path find_program(const std::string& name, const std::filesystem::path& study_dir);

std::optional<std::filesystem::path> find_on_path(const std::string& name);

/// The directory that contains `sonde` and `sonde-sim`.
std::filesystem::path get_program_directory();

/// The path of sonde-helper.
std::filesystem::path find_helper_program();

}  // namespace sonde
