#include "sonde/goals/goals.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "sonde/analysis/number_format.h"
#include "sonde/goals/kind.h"

namespace sonde {
namespace {

std::vector<GoalKind> list_goal_kinds() {
  return {make_optimum_kind(), make_front_kind(), make_contour_kind(), make_match_kind(),
          make_estimate_kind()};
}

std::vector<std::string> list_goal_keys() {
  std::vector<std::string> keys;
  for (const GoalKind& kind : list_goal_kinds()) {
    for (const std::string& key : kind.keys) {
      if (std::ranges::count(keys, key) == 0) keys.push_back(key);
    }
  }
  return keys;
}

void reject_unknown_keys(const Node& section) {
  std::set<std::string> qualifiers;
  for (const GoalKind& kind : list_goal_kinds()) {
    for (const auto& qualifier : kind.qualifiers) qualifiers.insert(qualifier.first);
  }
  std::vector<std::string> keys = list_goal_keys();
  keys.insert(keys.end(), qualifiers.begin(), qualifiers.end());
  section.allow_keys(keys);
}

void reject_conflicting_keys(const Node& section, const GoalKind& chosen) {
  for (const std::string& key : list_goal_keys()) {
    const Node* value = section.find(key);
    if (value && std::ranges::count(chosen.keys, key) == 0) {
      value->fail(
          fmt::format("a goal has only one of {}, though minimize and maximize may go together; "
                      "remove the others",
                      format_list(list_goal_keys())));
    }
  }
  for (const GoalKind& kind : list_goal_kinds()) {
    for (const auto& [key, error_message] : kind.qualifiers) {
      const Node* value = section.find(key);
      const bool is_specified = value && !(value->is_list() && value->items().empty());
      if (is_specified && !chosen.qualifiers.contains(key)) value->fail(error_message);
    }
  }
}

}  // namespace

GoalPtr read_goal(const Node& section, const GoalSymbols& symbols) {
  reject_unknown_keys(section);
  for (const GoalKind& kind : list_goal_kinds()) {
    if (GoalPtr goal = kind.read(section, symbols)) {
      reject_conflicting_keys(section, kind);
      return goal;
    }
  }
  reject_conflicting_keys(section, {});
  return get_prediction_goal();
}

}  // namespace sonde
