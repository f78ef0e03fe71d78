// The interface of a study's goal: its acquisition target and its answer. The policy, validation,
// commands and report use goals only through it. Implementations are in sonde/goals.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/policy/objective.h"
#include "sonde/policy/study_context.h"

namespace sonde {

struct Answer;
struct AcquisitionTarget;
struct PlanningState;

/// How a goal divides its runs. The defaults suit a goal that targets a subregion.
struct BatchStrategy {
  /// The fraction of each batch that targets the whole region, to guard against model error.
  double exploration_fraction = 0.05;
  /// The size of an automatic batch as a fraction of the runs so far. Small batches track a moving
  /// target better.
  double batch_growth = 0.15;
  /// The most runs that a point of an automatic pilot gets.
  int pilot_replications = 2;
  /// The answer is one point, which the last batch confirms.
  bool has_incumbent = false;
};

/// Spends a fraction of the remaining batch on a target, which is constructed lazily.
using TargetScheduler =
    std::function<void(double fraction, const std::function<AcquisitionTarget()>&)>;

/// A subset of the design in which a model is validated separately.
struct ValidationRegion {
  /// As JSON has it: "optimum".
  std::string_view name = "everywhere";
  /// As it ends a clause: " near the best setting".
  std::string_view description;

  bool operator==(const ValidationRegion& other) const { return name == other.name; }
  static const ValidationRegion everywhere;
};
inline constexpr ValidationRegion ValidationRegion::everywhere{};

/// A value of an output.
struct OutputLevel {
  std::size_t output = 0;
  double value = 0;
};

/// The command that prints a goal's answer, and what that is: {"optimum", "the best setting"}.
struct AnswerCommand {
  std::string_view name;
  std::string_view purpose;
};

class Goal {
 public:
  virtual ~Goal() = default;

  virtual BatchStrategy get_batch_strategy() const { return {}; }
  /// The current acquisition target.
  virtual AcquisitionTarget make_target(PlanningState& planning) const = 0;
  /// Plans the goal's part of a batch. By default all of it goes to make_target.
  virtual void plan(PlanningState& planning, const TargetScheduler& schedule_target) const;
  /// The region near the answer, in which its outputs are validated separately. It surrounds the
  /// points of locate_answer if there are any, and otherwise the outputs' `levels`.
  virtual ValidationRegion validation_region() const { return {}; }
  virtual std::vector<Point> locate_answer(const StudyContext& /*context*/) const { return {}; }

  /// The outputs that the answer depends on, the primary one first.
  virtual std::vector<std::size_t> outputs() const { return {}; }
  /// The values that it names, which charts mark.
  virtual std::vector<OutputLevel> levels() const { return {}; }
  /// Its bounds on outputs, which also hold when the user asks for another objective.
  virtual std::vector<Constraint> constraints() const { return {}; }
  /// Null unless it ranks settings by one output.
  virtual const Objective* objective() const { return nullptr; }

  /// Whether its answer is one number at the start, to which `stop.relative_width` refers.
  virtual bool has_relative_width() const { return false; }
  /// The half-width of that number's interval, as a fraction of it. Needs models.
  virtual double compute_relative_width(const StudyContext& /*context*/) const { return kInfinity; }

  /// Needs models. Empty by default. `names` are the outputs'.
  virtual std::optional<Answer> compute_answer(const StudyContext& context,
                                               std::span<const std::string> names,
                                               const OptimumOptions& options) const;
  /// Has no name if the answer is only in the report.
  virtual AnswerCommand command() const { return {}; }

  bool targets_whole_region() const { return get_batch_strategy().exploration_fraction >= 1; }
};

using GoalPtr = std::shared_ptr<const Goal>;

/// The default goal: accurate prediction over the whole region.
const GoalPtr& get_prediction_goal();

}  // namespace sonde
