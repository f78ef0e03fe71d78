// The values that an output's name may refer to, and the rules that rank them.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

/// Separates path components. No line contains it, whereas a name may contain a dot.
inline constexpr char kPathSeparator = '\x1F';

/// How a value was matched to a name, in order of precedence.
enum class Rule : std::uint8_t {
  pattern,
  /// A member of a JSON line that has every field.
  json_record,
  /// "name = value" or "name: value".
  key_value,
  /// A table cell, XML, or any other layout.
  layout,
  /// The name differs in case, punctuation or a unit.
  normalized_name,
  /// Only part of the name matches, or the line may be a sentence.
  partial_name,
  /// The value has no name.
  position
};

/// The latest value with one path, or all the values of a table column.
struct Candidate {
  std::string path;
  /// A unit after the name, which distinguishes "cost [kWh]" from "cost [$]".
  std::string qualifier;
  Rule rule = Rule::layout;
  std::optional<std::size_t> document_offset;
  /// Its value has changed, or it is in a progress line.
  bool is_progress = false;
  ValueType type = ValueType::text;
  /// Sequence numbers of its first and last occurrences, counting all values.
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  ParsedValue parsed;
};

struct NameMatch {
  const Candidate* candidate;
  Rule rule;
  bool is_exact;
  /// The name is the whole path, or the whole path within a document.
  bool is_whole;
};

std::string format_path(std::string_view path);
std::string_view pop_component(std::string_view& path);
bool has_exact_suffix(std::string_view path, std::string_view name);
/// The best rule by which `path` matches a name that is not exactly its suffix.
std::optional<Rule> match_inexactly(std::string_view path, std::string_view normalized_name);

bool have_equal_values(const Candidate& a, const Candidate& b);
/// Whether one number is the other rounded to two or more digits.
bool agree_to_rounding(const ParsedValue& a, const ParsedValue& b);

/// Returns the best match, then those that conflict with it; empty if no candidate matches. With
/// `is_explicit`, an exact path resolves a conflict.
std::vector<NameMatch> select_candidate(std::span<const Candidate> candidates,
                                        std::string_view name, bool is_explicit);
std::string describe_ambiguity(std::vector<const Candidate*> candidates);

}  // namespace sonde::sim
