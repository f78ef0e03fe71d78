// A study with random factors, as a decision maker sees it: a space of the chosen factors alone,
// and models that are averaged over the rest.
#pragma once

#include <vector>

#include "sonde/model/averaging/averaged_model.h"
#include "sonde/policy/acquisition/target.h"

namespace sonde {

/// Whether some factor is chosen, and some factor is random and not held at one value.
bool needs_averaging(const Space& space);

class AveragedStudy {
 public:
  /// `study` must outlive this object. An uncertain factor that its space holds at one value counts
  /// as chosen.
  AveragedStudy(const StudyContext& study, const AveragingOptions& options);
  AveragedStudy(const AveragedStudy&) = delete;
  AveragedStudy& operator=(const AveragedStudy&) = delete;

  /// Refers to this object.
  const StudyContext& context() const { return context_; }
  /// The index in the study's space of each factor of context().
  const std::vector<std::size_t>& factors() const { return factors_; }

  Setting to_setting(const Point& point) const;
  /// A point of the study's space, with the uncertain factors at their nominal values.
  Point to_nominal_point(const Point& point) const;
  /// The chosen factors' values in a point of the study's space.
  Point project(const Point& study_point) const;
  std::shared_ptr<const Average> compute_average(std::size_t output,
                                                 const Location& location) const;

  /// Converts a target on averages to one on the points whose errors contribute to them.
  AcquisitionTarget expand_target(const AcquisitionTarget& target, Random& random) const;

 private:
  void make_space();
  Point fill_chosen_factors(const Point& point, Point study_point) const;
  void expand_output(const AcquisitionTarget& target, std::size_t output, std::size_t count,
                     Random& random, AcquisitionTarget& expanded) const;

  const StudyContext& study_;
  std::vector<std::size_t> factors_;
  Point nominal_;
  Space space_;
  std::vector<Run> runs_;
  std::vector<std::shared_ptr<const Averager>> averagers_;
  std::vector<ModelPtr> models_;
  StudyContext context_;
};

}  // namespace sonde
