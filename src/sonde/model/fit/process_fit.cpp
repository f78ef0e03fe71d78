#include "sonde/model/fit/process_fit.h"

#include <fmt/format.h>

#include "sonde/model/classical/textbook.h"
#include "sonde/model/fit/model_averaging.h"
#include "sonde/model/predict/likelihood_predictor.h"

namespace sonde::gp {
namespace {

ProcessParameters estimate_process(const Problem& problem, const FitTask& task) {
  const bool has_previous = task.previous != nullptr && !task.previous->process.components.empty();
  const ProcessParameters* previous = has_previous ? &task.previous->process : nullptr;
  if (!task.search) return has_previous ? *previous : ProcessParameters();
  if (!is_textbook(problem.options)) return estimate_averaged(problem, previous, *task.search);
  // A textbook fit ignores the warm start, so that it depends on the data alone.
  return estimate_textbook(problem, task.search == SearchExtent::none ? previous : nullptr);
}

// The working residual of iteratively reweighted least squares.
WorkingResidual compute_working_residual(const Likelihood& likelihood,
                                         const ReplicationSummary& runs, double level) {
  const double step = kDifferenceStep * (1 + std::abs(level));
  const double mean = likelihood.mean({level, 1});
  const double derivative = (likelihood.mean({level + step, 1}) - mean) / step;
  return {(runs.mean - mean) / derivative,
          runs.count * square(derivative) / likelihood.variance({level, 1})};
}

}  // namespace

FitResult fit_process(std::shared_ptr<const Problem> problem, const FitTask& task) {
  ProcessParameters parameters = estimate_process(*problem, task);
  const auto process = std::make_shared<ProcessPredictor>(std::move(problem), parameters);
  return {process, {.process = std::move(parameters)}, process->summarize()};
}

FitResult fit_likelihood(const FitTask& task, const LikelihoodPtr& likelihood) {
  const LikelihoodTraits traits = likelihood->traits();
  Dataset working{.common_random_numbers = task.dataset->common_random_numbers};
  ObservationModel observations{.scale = traits.scale,
                                .tail_dof = traits.tail_dof,
                                .exposure = Vector(task.dataset->points.size())};
  for (const DesignPoint& design_point : task.dataset->points) {
    for (const Replicate& run : design_point.replicates) {
      if (likelihood->is_in_support(run.value)) continue;
      throw NumericalError(fmt::format("the value {} is outside its support", run.value));
    }
    WorkingPoint transformed = likelihood->transform_data(design_point);
    observations.exposure[std::ssize(working.points)] = transformed.exposure;
    working.points.push_back(std::move(transformed.design_point));
    working.points.back().copy_count = design_point.copy_count;
    working.points.back().has_unseeded_ties = design_point.has_unseeded_ties;
  }
  if (!traits.gaussian) {
    observations.log_likelihood = [likelihood, dataset = task.dataset](Index i, double level,
                                                                       double dispersion) {
      return likelihood->log_likelihood(dataset->points[i], {level, dispersion});
    };
    observations.compute_residual = [likelihood, dataset = task.dataset](Index i, double level) {
      return compute_working_residual(*likelihood, dataset->points[i].summary, level);
    };
  }
  FitResult result =
      fit_process(std::make_shared<Problem>(task.space, std::move(working), task.options, false,
                                            std::move(observations)),
                  task);
  result.predictor = make_likelihood_predictor(
      task.dataset, likelihood, std::static_pointer_cast<const ProcessPredictor>(result.predictor));
  if (result.summary.deterministic) return result;
  result.summary.description += "; " + traits.description;
  for (StructureWeight& structure : result.summary.structures) {
    structure.description += "; " + traits.description;
  }
  return result;
}

}  // namespace sonde::gp
