// Tokens and names in simulator output.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sonde/table/cell.h"

namespace sonde::sim {

/// Whether any run of letters in `text` is among the space-separated `words`, ignoring case.
bool contains_word(std::string_view text, std::string_view words);
/// Whether `name` occurs in `text`, other than as part of a longer identifier.
bool contains_identifier(std::string_view text, std::string_view name);
bool contains_any(std::string_view text, std::string_view characters);

/// Removes the next token from `text`. Whitespace, commas and semicolons separate tokens.
std::string_view consume_token(std::string_view& text);
std::vector<std::string_view> split_tokens(std::string_view text);
std::string_view strip(std::string_view text, std::string_view characters);

/// Equal for names that differ only in case and punctuation: "Time Loss", timeLoss, time_loss.
std::string normalize_name(std::string_view name);

/// "Wait (min)" is the name "Wait" with the qualifier " (min)".
struct QualifiedName {
  std::string_view name;
  std::string_view qualifier;
  /// Empty if the qualifier has none.
  std::string_view unit;
};

QualifiedName split_qualifier(std::string_view text);
/// Whether a column, attribute or member with this name holds the unit of a value beside it.
bool is_unit_key(std::string_view name);

/// Counters that increase during a run, so that the last value under one is the result.
inline constexpr std::string_view kProgressWords =
    "step timestep iteration iter it time t epoch day cycle round generation gen tick period year "
    "month week hour progress pass sweep increment frame clock elapsed batch after at";
/// Entities that a simulator has several of, each with its own result.
inline constexpr std::string_view kEntityWords =
    "server station node class queue machine id agent lane link edge type group region zone name "
    "scenario case section phase stage replication rep run trial policy product customer resource";
/// Words that mark a line as a sentence rather than a header or a heading.
inline constexpr std::string_view kProseWords =
    "please the is are for with computing calculating running simulating solving starting loading "
    "writing saving done finished";

}  // namespace sonde::sim
