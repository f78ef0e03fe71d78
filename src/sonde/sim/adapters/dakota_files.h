// The parameters file and results file of a Dakota driver.
#pragma once

#include <array>
#include <filesystem>
#include <span>
#include <string>

#include "sonde/sim/system/process.h"
#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {

/// The parameters file and the results file of a run, as relative paths.
std::array<std::string, 2> get_dakota_file_names(const SimulatorOptions& simulator, const Run& run);

/// The destructor moves files that are outside the run directory into it.
class DakotaFiles {
 public:
  /// Writes the parameters file. Relative names are in `working_dir`, which must be private to the
  /// run, with those names reserved.
  DakotaFiles(const Simulation& simulation, const Run& run, std::span<const Field> responses,
              std::filesystem::path run_dir, const std::filesystem::path& working_dir);
  ~DakotaFiles();
  DakotaFiles(const DakotaFiles&) = delete;
  DakotaFiles& operator=(const DakotaFiles&) = delete;

  /// The names that the driver receives.
  const std::string& parameters_name() const { return parameters_name_; }
  const std::string& results_name() const { return results_name_; }

  ExtractionResult read_results(const ExitStatus& status) const;

 private:
  const SimulatorOptions& options_;
  std::span<const Field> responses_;
  std::filesystem::path run_dir_;
  std::string parameters_name_;
  std::string results_name_;
  std::filesystem::path parameters_;
  std::filesystem::path results_;
};

}  // namespace sonde::sim
