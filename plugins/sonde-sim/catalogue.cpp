#include "sonde-sim/catalogue.h"

#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>

namespace sonde::launcher {
namespace {

namespace fs = std::filesystem;

/// In this program's directory in a build tree, or under the same prefix in an installation.
fs::path get_plugin_directory() {
  const fs::path program_directory = fs::read_symlink("/proc/self/exe").parent_path();
  const fs::path installed_directory = program_directory / SONDE_INSTALLED_PLUGINS;
  return fs::is_directory(installed_directory) ? installed_directory.lexically_normal()
                                               : program_directory / "plugins";
}

const char* or_empty(const char* text) { return text == nullptr ? "" : text; }

}  // namespace

std::vector<std::string> list_bundled_names() {
  std::vector<std::string> names;
  std::error_code ignored_error;
  for (const auto& entry : fs::directory_iterator(get_plugin_directory(), ignored_error)) {
    if (entry.path().extension() == ".so") names.push_back(entry.path().stem());
  }
  std::sort(names.begin(), names.end());
  return names;
}

const sonde_plugin& load_plugin(const std::string& name) {
  const bool is_path = name.find('/') != std::string::npos || name.ends_with(".so");
  const fs::path file = is_path ? fs::absolute(name) : get_plugin_directory() / (name + ".so");
  if (!is_path && !fs::exists(file)) {
    throw UsageError(fmt::format("there is no simulator '{}' in {}; there are: {}", name,
                                 get_plugin_directory().string(),
                                 fmt::join(list_bundled_names(), ", ")));
  }
  void* library = dlopen(file.c_str(), RTLD_NOW);
  if (library == nullptr) throw UsageError(dlerror());
  const auto entry =
      reinterpret_cast<decltype(&sonde_plugin_entry)>(dlsym(library, SONDE_PLUGIN_ENTRY));
  const sonde_plugin* plugin = entry == nullptr ? nullptr : entry();
  if (plugin == nullptr || plugin->abi != SONDE_PLUGIN_ABI || plugin->size < sizeof(sonde_plugin) ||
      plugin->run == nullptr) {
    throw UsageError(fmt::format("{} is not a sonde plugin of ABI version {}; see sonde_plugin.h",
                                 file.string(), SONDE_PLUGIN_ABI));
  }
  return *plugin;
}

std::string format_plugin_help(const sonde_plugin& plugin) {
  std::string text = fmt::format("{}: {}\n", or_empty(plugin.name), or_empty(plugin.description));
  for (std::size_t i = 0; i < list_names(plugin.inputs).size(); ++i) {
    const sonde_input& input = plugin.inputs[i];
    text += fmt::format("  --{:<15}{}", input.name, or_empty(input.description));
    if (input.default_value == nullptr) {
      text += " (required)";
    } else if (*input.default_value != '\0') {
      text += fmt::format(" (default {})", input.default_value);
    }
    text += '\n';
  }
  for (std::size_t i = 0; i < list_names(plugin.outputs).size(); ++i) {
    const sonde_output& output = plugin.outputs[i];
    text += fmt::format("  -> {:<14}{}\n", output.name, or_empty(output.description));
  }
  return text;
}

}  // namespace sonde::launcher
