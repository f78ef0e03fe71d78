// The caller's side of one run of a plugin.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "sonde_plugin.h"

namespace sonde::launcher {

struct RunRequest {
  std::int64_t seed = 1;
  std::int64_t replication = 1;
  /// With the plugin's defaults filled in.
  std::map<std::string, std::string> inputs;
  /// The outputs requested as series.
  std::set<std::string> series;
};

/// Parses all of `text` as a number, independently of the locale.
std::optional<double> parse_double(const std::string& text);

/// The outputs as one line of JSON. Throws with the plugin's message if the run fails.
std::string run_once(const sonde_plugin& plugin, const RunRequest& request);

}  // namespace sonde::launcher
