// Finds, loads and describes plugins.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "sonde_plugin.h"

namespace sonde::launcher {

/// An invalid command line (exit code 2).
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// In alphabetical order.
std::vector<std::string> list_bundled_names();

/// `name` is a bundled name, or a path that has a slash or ends in ".so". The library is never
/// unloaded.
const sonde_plugin& load_plugin(const std::string& name);

/// The names in a plugin's list of inputs or outputs.
template <class Entry>
std::vector<std::string> list_names(const Entry* list) {
  std::vector<std::string> names;
  for (; list != nullptr && list->name != nullptr; ++list) names.emplace_back(list->name);
  return names;
}

/// Lines of help on its inputs and outputs.
std::string format_plugin_help(const sonde_plugin& plugin);

}  // namespace sonde::launcher
