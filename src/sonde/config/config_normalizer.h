// Applies renames, file moves and promotions of constants to factors to a stored config. Any
// remaining difference from the requested config is a semantic change.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "sonde/config/study_config.h"

namespace sonde {

class ConfigNormalizer {
 public:
  /// `requested` must outlive this object.
  ConfigNormalizer(StudyConfig stored, const StudyConfig& requested)
      : stored_(std::move(stored)), requested_(requested) {}

  /// With the edits so far, except those to commands and parameters. The order of its lists is
  /// preserved.
  const StudyConfig& stored() const { return stored_; }

  void rename_factor(const std::string& from, const std::string& to);
  void rename_output(const std::string& from, const std::string& to);
  void rename_fidelity(const std::string& from, const std::string& to);
  void rename_level(const std::string& factor, const std::string& from, const std::string& to);
  void move_file(const std::string& from, const std::string& to) { moves_[from] = to; }
  /// Adds a factor of the requested config for which the stored runs have a value.
  void add_factor(const Factor& factor) { stored_.space.factors.push_back(factor); }

  std::vector<SemanticChange> find_changes() const;

 private:
  using Names = std::map<std::string, std::string>;

  void normalize_simulator(SimulatorOptions& simulator, const SimulatorOptions& requested) const;

  StudyConfig stored_;
  const StudyConfig& requested_;
  std::size_t old_factor_count_ = stored_.space.size();
  Names renamed_factors_;
  Names moves_;
};

/// Splits each argument of `command` at whitespace, to expose the tokens of an `sh -c` script.
std::vector<std::string> tokenize_command(std::span<const std::string> command);

}  // namespace sonde
