#include "sonde/sim/installation.h"

#include <dlfcn.h>
#include <fmt/format.h>
#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <sstream>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

namespace fs = std::filesystem;

constexpr const char* kHelperName = "sonde-helper";

bool is_file(const fs::path& path) {
  std::error_code ignored_error;
  return fs::is_regular_file(path, ignored_error);
}

bool is_program(const fs::path& path) { return is_file(path) && access(path.c_str(), X_OK) == 0; }

struct InstallLayout {
  /// Contains `sonde`.
  fs::path program_directory;
  /// Contains sonde-helper and `plugins`.
  fs::path library_directory;
};

// The directory of the executable or shared library that contains this code.
fs::path get_module_directory() {
  Dl_info info{};
  link_map* file = nullptr;
  dladdr1(reinterpret_cast<void*>(&get_module_directory), &info, reinterpret_cast<void**>(&file),
          RTLD_DL_LINKMAP);
  const bool is_library = file != nullptr && *file->l_name != '\0';
  return (is_library ? fs::weakly_canonical(file->l_name) : fs::read_symlink("/proc/self/exe"))
      .parent_path();
}

InstallLayout find_layout() {
  std::error_code ignored_error;
  const fs::path module_directory = get_module_directory();
  // In an installation, this code is in the helper, the library, a program or the Python module.
  for (const fs::path& library_directory :
       {module_directory, module_directory / "sonde", module_directory / SONDE_HOME_FROM_BIN,
        (module_directory / "bin" / SONDE_HOME_FROM_BIN).lexically_normal()}) {
    const fs::path program_directory = (library_directory / SONDE_BIN_FROM_HOME).lexically_normal();
    if (is_file(library_directory / kHelperName) &&
        fs::equivalent((program_directory / SONDE_HOME_FROM_BIN).lexically_normal(),
                       library_directory, ignored_error)) {
      return {program_directory, library_directory.lexically_normal()};
    }
  }
  // In a build tree the programs are at the root, and tests and benchmarks in subdirectories.
  const fs::path build_directory = fs::canonical(SONDE_BUILD_TREE, ignored_error);
  if (!ignored_error && module_directory.string().starts_with(build_directory.string() + "/"))
    return {build_directory, build_directory};
  return {module_directory, module_directory};
}

const InstallLayout& get_layout() {
  static const InstallLayout layout = find_layout();
  return layout;
}

}  // namespace

std::vector<std::string> list_bundled_plugins() {
  std::vector<std::string> names;
  std::error_code ignored_error;
  for (const auto& entry :
       fs::directory_iterator(get_layout().library_directory / "plugins", ignored_error)) {
    if (entry.path().extension() == ".so") names.push_back(entry.path().stem().string());
  }
  std::ranges::sort(names);
  return names;
}

bool is_plugin_path(const std::string& name) {
  return name.find('/') != std::string::npos || name.ends_with(".so");
}

fs::path find_plugin(const std::string& name, const fs::path& study_dir) {
  const bool is_path = is_plugin_path(name);
  fs::path file = is_path ? fs::absolute(study_dir / name)
                          : get_layout().library_directory / "plugins" / (name + ".so");
  if (is_file(file)) return file;
  if (is_path) {
    throw InputError(
        fmt::format("the plugin {} does not exist; build it, or correct the path, "
                    "which is taken from the study file's directory",
                    file.lexically_normal().string()));
  }
  const std::vector<std::string> bundled_names = list_bundled_plugins();
  if (bundled_names.empty()) {
    throw InputError(fmt::format("the plugin '{}' was not found: {} holds no bundled plugins",
                                 make_printable(name), file.parent_path().string()));
  }
  throw InputError(fmt::format(
      "no bundled plugin is called '{0}'; did you mean '{1}'? There are {2}. For a library of "
      "your own, give its path, such as ./{0}.so",
      make_printable(name), find_nearest_word(name, bundled_names), join(bundled_names)));
}

std::optional<fs::path> find_on_path(const std::string& name) {
  const char* const path_variable = std::getenv("PATH");
  std::istringstream directories(path_variable != nullptr ? path_variable
                                                          : "/usr/local/bin:/usr/bin:/bin");
  for (std::string directory; std::getline(directories, directory, ':');) {
    if (is_program(fs::path(directory) / name)) return fs::absolute(fs::path(directory) / name);
  }
  return std::nullopt;
}

fs::path find_program(const std::string& name, const fs::path& study_dir) {
  if (name.find('/') != std::string::npos) {
    fs::path file = study_dir / (name.starts_with("./") ? name.substr(2) : name);
    if (is_program(file)) return file;
    throw InputError(fmt::format(
        "the program {} {}", file.string(),
        is_file(file) ? "is not executable; use `chmod +x` on it, or put its interpreter first"
                      : "was not found; a relative path is taken from the study file's directory"));
  }
  fs::path sibling_program = get_layout().program_directory / name;
  // A wheel's launcher on PATH starts Python, which takes longer than most runs.
  if (name == "sonde-sim" && is_program(sibling_program)) return sibling_program;
  if (auto program = find_on_path(name)) return *program;
  if (is_program(sibling_program)) return sibling_program;
  const std::string hint =
      is_file(study_dir / name) ? fmt::format("for the one beside the study, write ./{}", name)
      : name.find(' ') != std::string::npos ? "in a list, each argument must be a separate item"
                                            : "install it, or give its path";
  throw InputError(
      fmt::format("the program '{}' was not found on PATH; {}", make_printable(name), hint));
}

fs::path get_program_directory() { return get_layout().program_directory; }

fs::path find_helper_program() {
  fs::path helper = get_layout().library_directory / kHelperName;
  if (is_program(helper)) return helper;
  throw std::runtime_error(fmt::format(
      "{} is missing, and simulators cannot be run without it; install sonde with `cmake "
      "--install` or link to it, rather than copying the one program",
      helper.string()));
}

}  // namespace sonde
