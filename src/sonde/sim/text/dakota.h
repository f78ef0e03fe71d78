// The parameters and results files of a Dakota analysis driver. See docs/simulators.md.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/options.h"
#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

inline constexpr const char* kDakotaParametersFile = "params.in";
inline constexpr const char* kDakotaResultsFile = "results.out";
inline constexpr const char* kMissingResultsCause = "the results file is missing";

/// Whether a driver receives names relative to its working directory, rather than absolute paths.
bool uses_relative_dakota_paths(const SimulatorOptions& simulator);

enum class DakotaType { continuous, integer, text, discrete_real };

struct DakotaVariable {
  std::string name;
  std::string value;
  DakotaType type = DakotaType::continuous;
};

struct DakotaRequest {
  std::vector<DakotaVariable> variables;
  /// The number of leading variables that are continuous factors, which Dakota calls active.
  std::size_t active_count = 0;
  std::vector<std::string> responses;
  std::int64_t evaluation = 1;
  std::vector<std::string> metadata;
};

/// The factors are design variables and the parameters state variables, each grouped by type as
/// Dakota groups them, since many drivers read by position. `inputs` starts with the factors.
DakotaRequest make_dakota_request(std::span<const Factor> factors,
                                  std::span<const Parameter> inputs);

std::string format_dakota_parameters(const DakotaRequest& request, Protocol protocol);

using DakotaResults = ExtractionResult;

/// Reads the standard or the JSON format, whichever `text` is in. Values after the responses must
/// have labels, unless their number is `metadata_count`.
DakotaResults read_dakota_results(std::string_view text, std::span<const Field> responses,
                                  std::size_t metadata_count = 0);

}  // namespace sonde::sim
