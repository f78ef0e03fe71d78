// From the `goal` section of a study file to a Goal.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "sonde/optimize/search_options.h"
#include "sonde/policy/goal.h"
#include "sonde/yaml/node.h"

namespace sonde {

/// What a goal may refer to.
struct GoalSymbols {
  std::vector<std::string> outputs;
  /// For formulas.
  std::map<std::string, double> constants;
};

/// Throws InputError with file, line, key and hint.
GoalPtr read_goal(const Node& section, const GoalSymbols& symbols);

GoalPtr make_optimum_goal(Objective objective, const SearchOptions& search = {});

/// `goal` with its outputs averaged over the random factors of `space`, if it concerns settings.
GoalPtr make_robust_goal(const Space& space, GoalPtr goal);

}  // namespace sonde
