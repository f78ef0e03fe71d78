// How many runs a statement about a small probability needs.
#pragma once

#include <string>

#include "sonde/model/model.h"

namespace sonde {

/// To rule out a tail of `probability`, or of 1 - `probability` if that is less, with 95%
/// confidence and no assumption about its shape.
double count_required_runs(double probability);

/// Why the runs of `model` cannot support a statement about `probability`, in whole sentences;
/// empty if they can. `subject` starts it: "The 0.999 quantile".
std::string describe_run_shortage(const FittedModel& model, double probability,
                                  const std::string& subject);

}  // namespace sonde
