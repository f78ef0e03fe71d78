#include "sonde/sim/adapters/dakota_files.h"

#include "sonde/sim/inputs.h"
#include "sonde/sim/system/files.h"
#include "sonde/sim/text/dakota.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxDakotaResultsBytes = 16 << 20;

}  // namespace

namespace fs = std::filesystem;

std::array<std::string, 2> get_dakota_file_names(const SimulatorOptions& simulator,
                                                 const Run& run) {
  const std::string tag = simulator.file_tag ? "." + std::to_string(run.id) : "";
  return {
      (simulator.parameters_file.empty() ? kDakotaParametersFile : simulator.parameters_file) + tag,
      (simulator.results_file.empty() ? kDakotaResultsFile : simulator.results_file) + tag};
}

DakotaFiles::DakotaFiles(const Simulation& simulation, const Run& run,
                         std::span<const Field> responses, fs::path run_dir,
                         const fs::path& working_dir)
    : options_(get_simulator(simulation, run)),
      responses_(responses),
      run_dir_(std::move(run_dir)) {
  const auto [parameters_name, results_name] = get_dakota_file_names(options_, run);
  const fs::path prefix = uses_relative_dakota_paths(options_) ? fs::path() : run_dir_;
  parameters_name_ = prefix / parameters_name;
  results_name_ = prefix / results_name;
  parameters_ = working_dir / parameters_name_;
  results_ = working_dir / results_name_;

  DakotaRequest request = make_dakota_request(simulation.factors, make_inputs(simulation, run));
  if (options_.dakota_seed) {
    request.variables.push_back({"seed", std::to_string(run.seed), DakotaType::integer});
  }
  for (const Field& field : responses) request.responses.push_back(field.printed_name());
  request.metadata = options_.metadata;
  request.evaluation = run.id;
  const std::string text = format_dakota_parameters(request, options_.protocol);
  for (const fs::path& file : {parameters_, results_}) {
    fs::create_directories(file.parent_path());
    fs::remove(file);
  }
  write_text(parameters_, text);
}

DakotaFiles::~DakotaFiles() {
  for (const fs::path& file : {parameters_, results_}) {
    if (file.string().starts_with(run_dir_.string() + '/')) continue;
    std::error_code ignored_error;
    fs::copy_file(file, run_dir_ / file.filename(), ignored_error);
    fs::remove(file, ignored_error);
  }
}

ExtractionResult DakotaFiles::read_results(const ExitStatus& status) const {
  std::string text;
  const auto append = [&](std::string_view chunk) {
    text += chunk;
    return text.size() <= kMaxDakotaResultsBytes;
  };
  if (!read_chunks(results_, append)) {
    return {.cause = kMissingResultsCause, .detail = "the driver ended with " + status.describe()};
  }
  if (text.size() > kMaxDakotaResultsBytes) return {.cause = "the results file is too large"};
  return read_dakota_results(text, responses_, options_.metadata.size());
}

}  // namespace sonde::sim
