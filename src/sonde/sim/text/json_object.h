// A lenient JSON parser, since simulators write numbers that a strict one rejects: Python
// prints NaN and Infinity, C prints -nan, Fortran prints 1.5D+03. A line that holds one of those
// must fail its run, not be ignored as a log message. Values stay views, so a long series is never
// copied.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

class JsonObject {
 public:
  /// Empty unless all of `text` is one object. `text` must outlive the result.
  static std::optional<JsonObject> parse(std::string_view text);

  std::size_t size() const { return members_.size(); }
  const auto& members() const { return members_; }
  /// A member's value as it was written.
  std::optional<std::string_view> find(std::string_view key) const;

 private:
  std::vector<std::pair<std::string, std::string_view>> members_;
};

/// Receives the parent path of a value, its key, and its unparsed text.
using JsonVisitor = std::function<void(std::span<const std::string> parents, const std::string& key,
                                       std::string_view value)>;

/// Recursively visits the members of an object or the items of an array, whose keys are indices
/// from 0. A long array of numbers is visited as one value. Returns false, with no visit, unless
/// `text` is one object or one array of objects.
bool visit_json(std::string_view text, const JsonVisitor& visit);
/// Each value of an object under its path, such as "steady.wait" or "queues.0.wait".
ParsedValues parse_json_values(std::string_view text);
/// "queues[0].wait" as "queues.0.wait".
std::string normalize_json_path(std::string_view from);

/// `text` as a JSON string.
std::string quote_json(std::string_view text);
/// The content of a JSON string; any other value unchanged.
std::string unquote_json(std::string_view value);
std::string format_json_value(const Parameter& parameter);

}  // namespace sonde::sim
