// What the file of a goal gives to the table in goals.cpp, and what it may use to read its keys.
#pragma once

#include <string>
#include <vector>

#include "sonde/goals/goals.h"

namespace sonde {

struct GoalKind {
  /// The keys that ask for this goal.
  std::vector<std::string> keys;
  /// Keys that only qualify it, each with the error message for its use without the goal.
  std::map<std::string, std::string> qualifiers;
  /// Null leaves the section to the kinds that follow.
  GoalPtr (*read)(const Node& section, const GoalSymbols& symbols) = nullptr;
};

/// Each is defined in the file of its name.
GoalKind make_optimum_kind(), make_front_kind(), make_contour_kind(), make_match_kind(),
    make_estimate_kind();

/// Those under `minimize` and `maximize`, in the order written, with no constraints.
std::vector<Objective> read_objectives(const Node& section, const GoalSymbols& symbols);

/// Those under `subject_to`, if any.
std::vector<Constraint> read_constraints(const Node& section, const GoalSymbols& symbols);

}  // namespace sonde
