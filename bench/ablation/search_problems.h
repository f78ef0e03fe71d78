// Cheap optimisation problems with known optima. None is in the corpus's held-out set.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "sonde/space/space.h"

namespace sonde::bench {

struct SearchProblem {
  std::string name;
  /// The `factors` section of a study file.
  std::string factors;
  int budget = 0;
  /// The loss of one run, to be minimised.
  std::function<double(const Point&, std::int64_t seed)> simulate;
  Point optimum;
  /// The runs, with common seeds, that estimate a point's mean loss.
  int scoring_runs = 1;
};

std::vector<SearchProblem> make_search_problems();

}  // namespace sonde::bench
