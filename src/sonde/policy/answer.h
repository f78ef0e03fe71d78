// The answer to a goal.
#pragma once

#include <optional>
#include <vector>

#include "sonde/render/document.h"

namespace sonde {

struct Answer {
  Document document;
  /// As many as OptimumOptions::draws asks for, if the answer is a distribution.
  std::vector<Point> draws;
  /// The setting that it recommends, if any, at which the report's sliders start.
  std::optional<Point> setting;
  /// The factors whose optimal value is still undetermined.
  std::vector<std::size_t> open_factors;
};

}  // namespace sonde
