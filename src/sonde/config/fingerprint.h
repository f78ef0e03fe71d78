// Short hashes that detect changes to stored configs and files.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "sonde/config/study_config.h"

namespace sonde {

/// 64-bit FNV-1a in hexadecimal; stable across machines and releases.
std::string compute_fingerprint(std::string_view bytes);
/// Nullopt if the file cannot be read.
std::optional<std::string> compute_file_fingerprint(const std::filesystem::path& file);

/// Covers a study file's bytes, and the samples files that it names relative to `directory`.
std::string compute_study_fingerprint(std::string_view text,
                                      const std::filesystem::path& directory);

/// Covers the keys that affect the models and their estimated errors, given the runs.
std::string compute_model_fingerprint(const StudyConfig& config);

/// Covers the keys that affect the runs and their results: all but `executor`.
std::string compute_plan_fingerprint(const StudyConfig& config);

}  // namespace sonde
