#include "sonde/model/gp/optimizer.h"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>
#include <optional>

#include "sonde/model/gp/marginal_likelihood.h"

namespace sonde::gp {
namespace {

// L-BFGS in the caller's coordinates. Callers keep the best point evaluated, which is usable even
// after a failed line search.
class Lbfgs {
 public:
  struct Step {
    double loss;
    Vector gradient;
    bool done = false;
  };
  using Function = std::function<Step(const Vector&)>;

  Lbfgs(int max_evaluations, Function function)
      : function_(std::move(function)), evaluations_left_(max_evaluations) {}

  void set_bounds(Vector lower, Vector upper) {
    lower_ = std::move(lower);
    upper_ = std::move(upper);
  }

  TerminationStatus run(const Vector& start, double loss_tolerance) {
    if (const auto status = try_algorithm(NLOPT_LD_LBFGS, start, loss_tolerance)) return *status;
    const TerminationStatus status = try_algorithm(NLOPT_LD_SLSQP, start, loss_tolerance)
                                         .value_or(TerminationStatus::solver_unavailable);
    return is_converged(status) ? TerminationStatus::converged_by_slsqp : status;
  }

 private:
  /// Nullopt if NLopt gave an error without asking for any value.
  std::optional<TerminationStatus> try_algorithm(nlopt_algorithm algorithm, Vector values,
                                                 double loss_tolerance) {
    constexpr unsigned kHistorySize = 20;
    handle_.reset(nlopt_create(algorithm, values.size()));
    if (!handle_) return std::nullopt;
    nlopt_set_min_objective(handle_.get(), call, this);
    nlopt_set_vector_storage(handle_.get(), kHistorySize);
    nlopt_set_ftol_abs(handle_.get(), loss_tolerance);
    if (lower_.size() > 0) {
      nlopt_set_lower_bounds(handle_.get(), lower_.data());
      nlopt_set_upper_bounds(handle_.get(), upper_.data());
    }
    const int evaluation_budget = evaluations_left_;
    double loss = 0;
    const nlopt_result result = nlopt_optimize(handle_.get(), values.data(), &loss);
    if (failure_) std::rethrow_exception(failure_);
    if (is_done_) return TerminationStatus::converged;
    if (evaluations_left_ <= 0) return TerminationStatus::iteration_limit;
    if (result > 0) return TerminationStatus::converged;
    if (evaluations_left_ < evaluation_budget) return TerminationStatus::failed;
    return std::nullopt;
  }

  static double call(unsigned size, const double* x, double* gradient, void* pointer) {
    auto& self = *static_cast<Lbfgs*>(pointer);
    Step step{kInfinity, Vector::Zero(size)};
    // NLopt checks a stop request only between line searches.
    if (self.evaluations_left_-- > 0) {
      try {
        step = self.function_(Eigen::Map<const Vector>(x, size));
      } catch (...) {  // No exception may pass through C.
        self.failure_ = std::current_exception();
        step.done = true;
      }
    }
    self.is_done_ = self.is_done_ || step.done;
    if (step.done) self.evaluations_left_ = 0;
    if (self.evaluations_left_ <= 0) nlopt_force_stop(self.handle_.get());
    if (gradient != nullptr) std::copy_n(step.gradient.data(), size, gradient);
    // The line search interpolates, which needs finite values.
    if (std::isfinite(step.loss)) self.max_loss_ = std::max(self.max_loss_, step.loss);
    return std::isfinite(step.loss) ? step.loss : self.max_loss_ + 100;
  }

  std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> handle_{nullptr, nlopt_destroy};
  Vector lower_;
  Vector upper_;
  Function function_;
  int evaluations_left_;
  bool is_done_ = false;
  double max_loss_ = 0;
  std::exception_ptr failure_;
};

Vector scatter_values(Vector full_vector, const Rows& rows, const Vector& values) {
  for (Index i = 0; i < values.size(); ++i) full_vector[rows[i]] = values[i];
  return full_vector;
}

// Levenberg-Marquardt damping until the Newton step is at most kMaxStep.
Matrix factorize_damped_precision(const Parameters& parameters, const Evaluation& start,
                                  Matrix information) {
  constexpr double kMaxStep = 1;  // In the prior's standard deviations.
  const Rows free = parameters.get_free_indices();
  const Vector sds = parameters.get_prior_sds(start.values);
  for (int doublings = 0;; ++doublings) {
    Matrix factor = factorize_posterior_precision(parameters, start.values, information);
    const Vector step = solve_upper(factor, solve_lower(factor, take_rows(start.gradient, free)));
    const double max_step = step.cwiseQuotient(take_rows(sds, free)).cwiseAbs().maxCoeff();
    if (max_step <= kMaxStep || doublings > 60) return factor;
    information.diagonal() += std::ldexp(1.0, doublings) * sds.cwiseAbs2().cwiseInverse();
  }
}

}  // namespace

Evaluation evaluate_safely(const Objective& objective, Vector values) {
  Evaluation evaluation{.values = std::move(values)};
  try {
    evaluation.loss = objective(evaluation.values, evaluation.gradient);
  } catch (const NumericalError&) {
    evaluation.loss = kInfinity;
  }
  if (!std::isfinite(evaluation.loss) || !evaluation.gradient.allFinite()) {
    evaluation.loss = kInfinity;
    evaluation.gradient = Vector::Zero(evaluation.values.size());
  }
  return evaluation;
}

Evaluation minimize(const Objective& objective, const Parameters& parameters, const Vector& start,
                    int max_evaluations) {
  const Rows free = parameters.get_free_indices();
  Evaluation best = evaluate_safely(objective, parameters.clamp(start));
  if (free.empty()) {
    if (std::isfinite(best.loss)) best.status = TerminationStatus::converged;
    return best;
  }

  // The first step is minus the gradient: scale the loss so that it stays near the start.
  const Vector first = take_rows(best.values, free);
  const Evaluation initial = best;
  const double scale = 1 / std::max(1.0, take_rows(best.gradient, free).norm());
  Lbfgs search(max_evaluations, [&](const Vector& x) {
    const Evaluation evaluation =
        x == first ? initial : evaluate_safely(objective, scatter_values(initial.values, free, x));
    if (evaluation.loss < best.loss) best = evaluation;
    return Lbfgs::Step{scale * evaluation.loss, scale * take_rows(evaluation.gradient, free)};
  });
  const Vector unbounded = Vector::Constant(start.size(), kInfinity);
  search.set_bounds(take_rows(parameters.clamp(-unbounded), free),
                    take_rows(parameters.clamp(unbounded), free));
  const TerminationStatus status = search.run(first, 1e-6 * scale);
  best.status = std::isfinite(best.loss) ? status : TerminationStatus::failed;
  // A line search also fails at an optimum, where no step can gain one unit of log likelihood.
  const Vector projected_gradient = best.values - parameters.clamp(best.values - best.gradient);
  if (status == TerminationStatus::failed && std::isfinite(best.loss) &&
      projected_gradient.norm() < 1)
    best.status = TerminationStatus::converged;
  return best;
}

double compute_newton_gain(const Parameters& parameters, const Evaluation& evaluation,
                           const Matrix& information) {
  const Matrix factor = factorize_posterior_precision(parameters, evaluation.values, information);
  return 0.5 * solve_lower(factor, take_rows(evaluation.gradient, parameters.get_free_indices()))
                   .squaredNorm();
}

Evaluation minimize_with_curvature(const Objective& objective, const Parameters& parameters,
                                   Evaluation start, const Matrix& information, int max_evaluations,
                                   double tolerance) {
  const Rows free = parameters.get_free_indices();
  if (free.empty()) {
    start.status = TerminationStatus::converged;
    return start;
  }

  const Matrix factor = factorize_damped_precision(parameters, start, information);
  const Vector origin = take_rows(start.values, free);
  Evaluation best = start;
  Lbfgs search(max_evaluations + 1, [&](const Vector& z) {
    const Vector unclamped = scatter_values(start.values, free, origin + solve_upper(factor, z));
    Evaluation evaluation =
        z.isZero(0) ? start : evaluate_safely(objective, parameters.clamp(unclamped));
    // Outside the bounds, add a quadratic penalty to the loss at the bound.
    const Vector violation = unclamped - evaluation.values;
    evaluation.gradient = (violation.array() == 0).select(evaluation.gradient, 0.0);
    const bool improved = evaluation.loss < best.loss;
    if (improved) best = evaluation;
    return Lbfgs::Step{
        evaluation.loss + 0.5 * violation.squaredNorm(),
        solve_lower(factor, take_rows(Vector(evaluation.gradient + violation), free)),
        (improved || z.isZero(0)) &&
            compute_newton_gain(parameters, evaluation, information) < tolerance};
  });
  const TerminationStatus status = search.run(Vector::Zero(origin.size()), 0.2 * tolerance);
  best.status = status;
  return best;
}

}  // namespace sonde::gp
