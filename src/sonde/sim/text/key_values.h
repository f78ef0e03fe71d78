// The key-value pairs within one line.
#pragma once

#include <string>
#include <string_view>

#include "sonde/sim/text/resolver.h"

namespace sonde::sim {

struct LineSummary {
  bool has_values = false;
  /// The line as a heading: its first key, or "Server 2" for "Server: 2".
  std::string heading;
  /// It identifies the entity that the following lines describe, as "class: A" does.
  bool names_entity = false;
  /// The key before an "=" that ends the line.
  std::string_view pending_key;
};

/// Extracts "wait = 1.3, cost: 40" or, from a line with no separator, "wait 1.3" and "wait,1.3".
LineSummary extract_key_values(const Line& line, Scope scope, Resolver& resolver);

}  // namespace sonde::sim
