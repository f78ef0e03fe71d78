// The objective and constraints of an optimisation goal.
#pragma once

#include <string>
#include <vector>

namespace sonde {

struct StudyContext;

/// A bound on the mean of an output: "wait <= 25".
struct Constraint {
  /// As the user wrote it.
  std::string text;
  std::size_t output = 0;
  /// False for >= and >.
  bool is_upper_bound = true;
  double bound = 0;
};

enum class Sense { minimize, maximize };

struct Objective {
  Sense sense = Sense::minimize;
  std::size_t output = 0;
  std::vector<Constraint> subject_to;

  /// Times the output, it gives a number of which less is better.
  double sign() const { return sense == Sense::maximize ? -1 : 1; }
};

struct OptimumOptions {
  /// The probability with which the constraints must hold. At the default, an output's 95% interval
  /// just stays within its bound; at 0.5, its predicted mean does.
  double feasibility = 0.975;
  /// Settings are ranked by their predicted mean made worse by this many standard errors, so that
  /// one that is known to be good beats one that only might be.
  double caution = 0.5;
  /// How many settings to draw, for an answer that is a distribution.
  std::size_t draws = 0;
  /// If not null, a front is searched for with these models, which are cheaper than the answer's.
  const StudyContext* search_context = nullptr;
};

}  // namespace sonde
