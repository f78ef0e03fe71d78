// Quasi-Newton searches over hyperparameters, by NLopt.
#pragma once

#include <functional>

#include "sonde/base/numbers.h"
#include "sonde/model/gp/parameters.h"

namespace sonde::gp {

/// Returns a loss and sets its gradient. It may throw NumericalError.
using Objective = std::function<double(const Vector& values, Vector& gradient)>;

/// Why an optimization terminated.
enum class TerminationStatus {
  converged,
  converged_by_slsqp,  ///< NLopt lacks L-BFGS.
  solver_unavailable,  ///< NLopt refused both algorithms, so the result is the start.
  iteration_limit,
  failed,  ///< A line search or an evaluation failed; the result is the best valid point.
  ep_iteration_limit,  ///< Expectation propagation did not converge at the result.
};

inline bool is_converged(TerminationStatus status) {
  return status == TerminationStatus::converged || status == TerminationStatus::converged_by_slsqp;
}

struct Evaluation {
  Vector values;
  /// Infinite if the objective failed everywhere it was tried.
  double loss = kInfinity;
  Vector gradient;
  TerminationStatus status = TerminationStatus::failed;
};

Evaluation evaluate_safely(const Objective& objective, Vector values);

/// Minimizes within the parameter bounds.
Evaluation minimize(const Objective& objective, const Parameters& parameters, const Vector& start,
                    int max_evaluations);

/// The predicted decrease, by one Newton step, of a loss that includes the prior.
double compute_newton_gain(const Parameters& parameters, const Evaluation& evaluation,
                           const Matrix& information);

/// As minimize, for a loss that includes the prior and whose Hessian is approximately known. It is
/// preconditioned by that Hessian, so the first step is Newton's. Terminates when the predicted
/// gain is below `tolerance`.
Evaluation minimize_with_curvature(const Objective& objective, const Parameters& parameters,
                                   Evaluation start, const Matrix& information, int max_evaluations,
                                   double tolerance);

}  // namespace sonde::gp
