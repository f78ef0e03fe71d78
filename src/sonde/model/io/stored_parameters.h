// A model's parameters as the database holds them.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace sonde {

class FittedModel;

/// Each field of ModelParameters by its path, such as "process.noise.baseline".
using StoredParameters = std::map<std::string, std::vector<double>>;

/// Empty for a derived output that uses another output's fit.
StoredParameters serialize_parameters(const FittedModel& model);

}  // namespace sonde
