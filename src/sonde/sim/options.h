// Options of simulators, outputs and executors. See docs/simulators.md.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/space/domain.h"
#include "sonde/space/factor.h"
#include "sonde/stats/series.h"

namespace sonde {

/// How a column of a table becomes one number.
enum class Reduction { none = 0, last = 1, mean = 2, sum = 3, min = 4, max = 5 };
inline constexpr std::array<Named<Reduction>, 5> kReductionNames{{{"last", Reduction::last},
                                                                  {"mean", Reduction::mean},
                                                                  {"sum", Reduction::sum},
                                                                  {"min", Reduction::min},
                                                                  {"max", Reduction::max}}};

struct OutputOptions {
  std::string name;
  /// The name under which the simulator reports this output's standard error, if it does.
  std::string se;
  /// The name of the denominator of a ratio output; see Replicate::weight.
  std::string per;
  /// A regular expression whose first group is the value.
  std::string pattern;
  /// A file in the run directory to read instead of standard output.
  std::string file;
  /// Set if the output is a series.
  std::optional<SeriesOptions> series;
  OutputDomain domain;
  /// The name, path or column under which the simulator gives it, if that is not `name`.
  std::string from;
  Reduction reduce = Reduction::none;
};

/// The key of this output in RunResult::named: `from` or `name`, prefixed with "FILE:" if `file` is
/// set. Empty if it is not read by name, as with a pattern, a series or `reduce`.
std::string get_value_name(const OutputOptions& output);

/// Decides how a value is written where types matter, as in JSON.
enum class ValueKind { number = 0, text = 1, boolean = 2 };

/// A named value for the simulator: one of its constants, or a factor in one run.
struct Parameter {
  std::string name;
  /// The value as a command-line argument. A boolean is "true" or "false".
  std::string text;
  ValueKind kind = ValueKind::text;
  /// Whether the study file wrote a decimal point or an exponent, which `text` may lack, as for
  /// 2.0e11.
  bool is_real = false;

  bool operator==(const Parameter&) const = default;
};

/// `none` is a study that is driven by ask and tell.
enum class SimulatorKind { none = 0, command = 1, worker = 2, plugin = 3 };

enum class Protocol { plain = 0, dakota = 1, dakota_aprepro = 2, dakota_json = 3 };
inline constexpr std::array<Named<Protocol>, 4> kProtocolNames{
    {{"plain", Protocol::plain},
     {"dakota", Protocol::dakota},
     {"dakota_aprepro", Protocol::dakota_aprepro},
     {"dakota_json", Protocol::dakota_json}}};

/// Which run directories are kept on disk.
enum class KeepFolders { failed = 0, all = 1, none = 2 };
inline constexpr std::array<Named<KeepFolders>, 3> kKeepFoldersNames{
    {{"failed", KeepFolders::failed}, {"all", KeepFolders::all}, {"none", KeepFolders::none}}};

struct SimulatorOptions {
  SimulatorKind kind = SimulatorKind::none;
  /// The program and arguments of a command or worker, with placeholders.
  std::vector<std::string> command;
  /// A bundled name, or the path of a shared library.
  std::string plugin;
  std::vector<Parameter> parameters;
  std::vector<std::string> templates;
  Protocol protocol = Protocol::plain;
  /// Whether a Dakota parameters file ends with the variable `seed`. Some drivers check the
  /// variable count.
  bool dakota_seed = true;
  /// Runs a command in its own directory even without templates or output files.
  bool own_folder = false;
  KeepFolders keep_folders = KeepFolders::failed;
  /// 0 for no limit.
  double timeout_seconds = 0;
  /// How many times a failed run is retried, with the same seed.
  int retries = 0;
  /// A template for a command's standard input.
  std::string stdin_template;
  /// Files of the study directory that are linked into each run directory; wildcards are allowed.
  std::vector<std::string> link_files;

  /// If either is set, a Dakota driver receives both names relative to its working directory.
  std::string parameters_file;
  std::string results_file;
  /// Whether those names end with the run's number.
  bool file_tag = true;
  /// What a Dakota driver writes after its responses.
  std::vector<std::string> metadata;
};

struct FidelitySimulator {
  /// Empty in a study with no fidelities.
  std::string name;
  /// The fidelity's parameters override the simulator's.
  SimulatorOptions simulator;
};

/// Everything needed to compute the RunResult of a Run.
struct Simulation {
  std::vector<Factor> factors;
  std::vector<OutputOptions> outputs;
  /// Indexed by Run::fidelity, so there is at least one.
  std::vector<FidelitySimulator> fidelities;
  /// The absolute path of the study file's directory.
  std::filesystem::path study_dir;
  /// The absolute path of "study.runs" beside "study.db", for run directories, workspaces and
  /// Slurm's files. Created on demand.
  std::filesystem::path work_dir;
};

enum class ExecutorKind { local, slurm };
inline constexpr std::array<Named<ExecutorKind>, 2> kExecutorNames{
    {{"local", ExecutorKind::local}, {"slurm", ExecutorKind::slurm}}};

struct ExecutorOptions {
  ExecutorKind kind = ExecutorKind::local;
  /// The maximum number of concurrent runs. 0 means 1 locally, and no limit on Slurm.
  int jobs = 0;
  bool async = false;
  /// Other executors run the same simulator at the same time, so even one job needs a workspace.
  bool shares_study_directory = false;

  /// Arguments for sbatch.
  std::vector<std::string> options;
  /// 0 packs runs into Slurm tasks by their measured duration.
  int runs_per_task = 0;
  /// 0 asks Slurm for the cluster's limit.
  int max_array_size = 0;
};

/// An invalid option. The caller adds the location in the study file.
struct OptionError {
  /// The invalid key, relative to the simulator or the output, such as "command" or "pattern".
  std::string key;
  /// The error and how to fix it.
  std::string message;
};

/// These check for unknown placeholders, conflicting names, invalid patterns and incompatible keys.
/// They read no files.
std::optional<OptionError> check_simulator(const SimulatorOptions& simulator,
                                           std::span<const Factor> factors,
                                           std::span<const OutputOptions> outputs);
std::optional<OptionError> check_output(const OutputOptions& output);

/// Splits `command` at whitespace. Quotes and backslashes work as in a shell; nothing is expanded.
/// Throws InputError for an unclosed quote.
std::vector<std::string> split_command(std::string_view command);

}  // namespace sonde
