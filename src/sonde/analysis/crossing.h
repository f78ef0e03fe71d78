// Where an output's mean crosses a level.
#pragma once

#include <optional>
#include <vector>

#include "sonde/policy/goal.h"

namespace sonde {

/// Fractions of the region, less the part where runs fail.
struct ExcursionFractions {
  /// Where the predicted mean is above the level, with a 95% interval for the true fraction.
  double above = 0;
  double min_above = 0;
  double max_above = 0;
  /// Where the output's interval holds the level.
  double undetermined = 0;
};

ExcursionFractions estimate_excursion_fractions(const StudyContext& context,
                                                const OutputLevel& level);

/// An interval of a factor over which the output's 95% interval contains the level. If the mean
/// crosses the level, it is a 95% interval for the crossing (Fieller 1954).
struct Crossing {
  /// The first value at which the predicted mean is on the other side; nothing if it only comes
  /// near.
  std::optional<double> value;
  bool rising = false;
  double lower = 0;
  double upper = 0;
  /// The output is significantly on opposite sides of the level at the two ends.
  bool certain = false;
  /// The interval reaches the first or last allowed value: the crossing may lie beyond.
  bool open_below = false;
  bool open_above = false;
};

/// The output along one numeric factor.
struct Transect {
  /// Has the values of the factors that are held.
  Point through;
  std::vector<double> values;
  /// Nothing where the setting is not allowed, or where runs fail.
  std::vector<std::optional<Prediction>> predictions;
  std::vector<Crossing> crossings;
};

Transect find_crossings(const StudyContext& context, const OutputLevel& level, std::size_t factor,
                        const Point& through);

}  // namespace sonde
