// Extractors report each value with its path, rule and line; the resolver decides which one a
// field means, or that its name is ambiguous.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "sonde/sim/text/candidates.h"
#include "sonde/sim/text/lines.h"
#include "sonde/sim/text/parsed_value.h"
#include "sonde/sim/text/printed_value.h"

namespace sonde::sim {

/// Values with longer paths are ignored.
inline constexpr std::size_t kMaxPathLength = 1000;
/// Shorter names occur within unrelated ones.
inline constexpr std::size_t kMinSubstringLength = 3;

/// The context of a value.
struct Scope {
  /// The enclosing sections, members or elements, each followed by kPathSeparator.
  std::string parents;
  Rule rule = Rule::layout;
  /// The length of the part of `parents` outside its JSON or XML document, if it is in one.
  std::optional<std::size_t> document_offset;
  /// Its line or section counts steps or time.
  bool is_progress = false;
  /// After a colon, a list is a comment such as an interval, unless the field is a series.
  bool follows_colon = false;

  void push(std::string_view component) { parents.append(component).push_back(kPathSeparator); }
};

/// Memory use is bounded whatever is printed, apart from the values of a series or a column.
class Resolver {
 public:
  explicit Resolver(std::span<const Field> fields);

  void add(const Scope& scope, std::string_view name, const PrintedValue& value, const Line& line);
  /// Appends to a column of a series or a `reduce`. `starts_table` begins another candidate.
  /// A value of type `text` is an empty cell, which is left out.
  void add_cell(const Scope& scope, std::string_view name, const PrintedValue& value,
                const Line& line, bool starts_table);
  /// For Rule::pattern and Rule::position, where the extractor knows the field. A tentative value
  /// may be a log message, such as "100%".
  void add_for_field(const std::string& field_name, Rule rule, ParsedValue parsed,
                     bool is_tentative = false);
  /// Says that lines like the following ones were skipped, so their values are incomplete.
  void set_incomplete(bool is_incomplete) { is_incomplete_ = is_incomplete; }

  enum class Match { whole_name, path_suffix, column };
  /// Whether a value under `name` could be a field's; with `column`, a series' or a reduction's.
  bool is_requested(std::string_view name, Match match = Match::path_suffix) const;
  /// Whether `name` is exactly the printed name of a field.
  bool is_field(std::string_view name) const;
  /// Whether the name of a field occurs anywhere in `text`.
  bool mentions_field(std::string_view text) const;

  /// Fields with no candidate are absent.
  ParsedValues resolve() const;
  /// The unambiguous numbers under names other than the fields', latest first.
  std::vector<NamedValue> get_extra_values() const;
  /// What was printed that resembles the missing field; empty if nothing does.
  std::string describe_near_miss(const std::string& field_name) const;

 private:
  struct Target {
    Field field;
    std::string normalized_name;
    /// The normalized last component of the name.
    std::string leaf;
    std::vector<Candidate> candidates;
    std::optional<Candidate> direct;

    const std::string& get_name() const { return field.name; }
  };
  struct Bucket {
    std::vector<Candidate> candidates;
    bool is_incomplete = false;
  };

  void add_candidate(const Scope& scope, std::string_view name, std::string_view qualifier,
                     const PrintedValue& value, const Line& line);
  bool accepts(const Target& target, std::string_view name, std::string_view normalized_name,
               std::string_view path) const;
  std::optional<double> resolve_extra_value(const std::string& name) const;
  const Candidate* find_superstring(const Target& target) const;
  ParsedValue resolve_position(const Target& target, const Candidate* named) const;

  std::vector<Target> targets_;
  /// Every candidate, by the normalized last component of its path.
  std::unordered_map<std::string, Bucket> buckets_;
  std::size_t bucketed_count_ = 0;
  std::uint64_t value_count_ = 0;
  bool is_incomplete_ = false;
};

}  // namespace sonde::sim
