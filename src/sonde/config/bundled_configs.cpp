#include "sonde/config/bundled_configs.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/installation.h"

namespace sonde {

std::filesystem::path find_bundled_config(std::string_view name) {
  namespace fs = std::filesystem;
  const fs::path programs = get_program_directory();
  const fs::path installed = (programs / SONDE_CONFIGS_FROM_BIN).lexically_normal();
  // A build tree has a symlink to the source directory.
  const fs::path directory = fs::is_directory(installed) ? installed : programs / "configs";
  if (!fs::is_directory(directory)) {
    throw InputError(
        fmt::format("the ready studies are missing from {}; reinstall sonde", installed.string()));
  }
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(directory)) {
    if (entry.path().extension() != ".yaml") continue;
    names.push_back(entry.path().lexically_relative(directory).replace_extension().string());
    if (names.back() == name || names.back() + ".yaml" == name) return entry.path();
  }
  std::sort(names.begin(), names.end());
  throw InputError(fmt::format("no ready study is called '{}'; did you mean '{}'? There are: {}",
                               make_printable(name), find_nearest_word(name, names), join(names)));
}

}  // namespace sonde
