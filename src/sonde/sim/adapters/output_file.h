// Reads the outputs that a run writes to a file.
#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>

#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

/// `name` has its placeholders filled, and may have wildcards. `is_input` identifies the files that
/// the run did not write, which are ignored.
ExtractionResult read_output_file(const std::filesystem::path& directory, const std::string& name,
                                  std::span<const Field> fields,
                                  const std::function<bool(const std::string&)>& is_input);

}  // namespace sonde::sim
