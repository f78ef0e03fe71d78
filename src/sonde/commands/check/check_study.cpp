#include "sonde/commands/check/check_study.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/policy/policy.h"
#include "sonde/sim/installation.h"
#include "sonde/sim/text/dakota.h"
#include "sonde/sim/trial_runner.h"
#include "sonde/space/design.h"
#include "sonde/study/disk/reader.h"
#include "sonde/study/seeds.h"
#include "sonde/study/simulator_diagnoses.h"

namespace sonde::commands {
namespace {

// A run that takes longer is not repeated to test the effect of the seed.
constexpr double kQuickRunSeconds = 30;
// Count or binary outputs can be equal by coincidence, so a fast simulator gets more seeds.
constexpr int kMaxSeeds = 12;
constexpr double kMoreSeedsSeconds = 2;
constexpr int kOtherPoints = 6;
// Tags from this value on never collide with those of real runs in the study directory.
constexpr std::int64_t kFirstTrialTag = 1'000'000'000;

// The midpoint of the ranges is the point least likely to fail.
Point choose_trial_point(const StudyConfig& config) {
  const std::vector<ListedPoint>& listed = config.policy.design.pilot.listed;
  if (!listed.empty()) return listed.front().point;
  Point middle = config.space.from_unit(std::vector(config.space.size(), 0.5));
  for (std::size_t j = 0; j < middle.size(); ++j) {
    const Factor& factor = config.space.factors[j];
    if (factor.is_uncertain()) middle[j] = factor.get_nominal_value();
  }
  if (config.space.allows(middle)) return middle;
  return make_design(config.space, {.points = 1}, config.seed).at(0);
}

// The study's workload if it spent a budget of `runs` at one fidelity.
Workload estimate_workload(const StudyConfig& config, double runs, int slots) {
  constexpr double kMaxRuns = 1e18;
  Space space = config.space;
  space.fidelity_count = 1;
  PolicyOptions policy = config.policy;
  policy.budget = {.runs = static_cast<std::int64_t>(std::clamp(runs, 1.0, kMaxRuns))};
  for (ListedPoint& row : policy.design.pilot.listed) row.fidelity.reset();
  Workload work = estimate_workload({space, config.model}, policy, slots);
  if (config.executor.async) work.rounds = std::ceil(work.runs / slots);
  return work;
}

class StudyCheck {
 public:
  StudyCheck(const StudyConfig& config, const std::filesystem::path& directory,
             const CheckOptions& options, const Warn& warn)
      : config_(config),
        options_(options),
        warn_(warn),
        point_(choose_trial_point(config)),
        seconds_(config.fidelities.size(), kInfinity),
        simulation_(config.make_simulation(directory)),
        trial_(simulation_, warn) {}

  CheckSummary run() {
    CheckSummary summary{.follows_seed = true};
    for (int fidelity = 0; fidelity < std::ssize(config_.fidelities); ++fidelity) {
      runs_.clear();
      warn_of_diagnoses();
      attempt(fidelity, 1, Show::always);
      if (!options_.once && seconds_[fidelity] <= kQuickRunSeconds) {
        try_other_seeds(fidelity);
        warn_of_constants(fidelity);
      }
      warn_of_diagnoses();
      const ReplicationEvidence evidence = compare_replications(config_, runs_, fidelity);
      if (evidence.is_irreproducible || !evidence.any_varies()) summary.follows_seed = false;
    }
    summary.duration = duration();
    return summary;
  }

 private:
  enum class Show { always, if_failed };

  Run run_at(const Point& point, int fidelity, int replication, const SimulatorOptions& simulator) {
    const std::int64_t id = fidelity * kMaxSeeds + replication;
    return {.id = sim::uses_relative_dakota_paths(simulator) ? ++tag_ : id,
            .point = point,
            .fidelity = fidelity,
            .replication = replication,
            .seed = compute_run_seed(config_.seed, id)};
  }

  void attempt(int fidelity, int replication, Show show = Show::if_failed) {
    const Run run = run_at(point_, fidelity, replication, config_.fidelities[fidelity].simulator);
    sim::Attempt made = trial_.attempt(run);
    config_.apply_output_domains(made.result);
    const bool failed = made.result.status != RunStatus::ok;
    if ((show == Show::always || failed) && options_.on_run) options_.on_run(config_, run, made);
    if (failed) {
      throw SimulatorError("the trial run failed: " + made.result.cause +
                           (runs_.empty() ? suggest_dakota_keys(run, made) : ""));
    }
    keep(run, made.result);
    // The minimum excludes a worker's start-up time.
    seconds_[fidelity] = std::min(seconds_[fidelity], made.result.seconds);
  }

  void keep(Run run, const RunResult& result) {
    run.result = result;
    runs_.push_back(std::move(run));
  }

  void warn_of_diagnoses() {
    for (const std::string& text : diagnose_simulator(config_, runs_)) {
      if (warned_.insert(text).second) warn_(text);
    }
  }

  // For runs whose failure is not an error in the study.
  sim::TrialRunner make_auxiliary_trial(int fidelity, SimulatorOptions simulator,
                                        double seconds) const {
    constexpr double kTimeoutFactor = 10;
    const double limit = std::max(kQuickRunSeconds, kTimeoutFactor * seconds);
    if (simulator.timeout_seconds == 0) simulator.timeout_seconds = limit;
    simulator.keep_folders = KeepFolders::none;
    Simulation simulation = simulation_;
    simulation.fidelities[fidelity].simulator = std::move(simulator);
    simulation.work_dir /= "other";
    return {std::move(simulation), warn_};
  }

  // Tries a driver with its files named as Dakota's input files most often name them.
  std::string suggest_dakota_keys(const Run& run, const sim::Attempt& failed) {
    SimulatorOptions simulator = config_.fidelities[run.fidelity].simulator;
    if (simulator.protocol == Protocol::plain || sim::uses_relative_dakota_paths(simulator))
      return {};
    simulator.parameters_file = sim::kDakotaParametersFile;
    simulator.results_file = sim::kDakotaResultsFile;
    const std::string keys =
        fmt::format("`parameters_file: {}` and `results_file: {}` to `simulator`",
                    simulator.parameters_file, simulator.results_file);
    for (const bool is_tagged : {true, false}) {
      if (options_.once || failed.result.seconds > kQuickRunSeconds) break;
      simulator.file_tag = is_tagged;
      const sim::Attempt made = make_auxiliary_trial(run.fidelity, simulator, failed.result.seconds)
                                    .attempt(run_at(run.point, run.fidelity, 1, simulator));
      if (made.result.status != RunStatus::ok) continue;
      return fmt::format("\nThe driver works when its files have relative names: add {}{}",
                         is_tagged ? "" : "`file_tag: false`, ", keys);
    }
    if (failed.result.cause != sim::kMissingResultsCause) return {};
    return "\nIf the driver takes the names of its files to be relative, add " + keys;
  }

  std::vector<std::string> constant_outputs() const {
    std::vector<std::string> findings;
    for (std::size_t k = 0; k < config_.outputs.size(); ++k) {
      if (const std::optional<Anomaly> constant = find_constant(runs_, k, 1)) {
        findings.push_back(make_printable(config_.outputs[k].name) + ": " + constant->text);
      }
    }
    return findings;
  }

  void warn_of_constants(int fidelity) {
    if (constant_outputs().empty()) return;
    const SimulatorOptions& simulator = config_.fidelities[fidelity].simulator;
    sim::TrialRunner trial = make_auxiliary_trial(fidelity, simulator, seconds_[fidelity]);
    int points = 1;
    int tries = 0;
    double seconds = 0;
    for (const Point& point : make_design(config_.space, {.points = kOtherPoints}, config_.seed)) {
      if (constant_outputs().empty() || (points > 2 && seconds > kMoreSeedsSeconds) ||
          seconds > kQuickRunSeconds) {
        break;
      }
      const Run run = run_at(point, fidelity, 1 + ++tries, simulator);
      const RunResult result = trial.attempt(run).result;
      seconds += result.seconds;
      if (result.status != RunStatus::ok) continue;
      keep(run, result);
      if (point != point_) ++points;
    }
    if (points > 1) std::ranges::for_each(constant_outputs(), warn_);
  }

  /// Repeats the first seed, then tries others until one changes an output.
  void try_other_seeds(int fidelity) {
    for (int seed_count = 1; seed_count <= kMaxSeeds; ++seed_count) {
      attempt(fidelity, seed_count);
      const ReplicationEvidence evidence = compare_replications(config_, runs_, fidelity);
      if (evidence.is_irreproducible || evidence.any_varies() ||
          (seed_count > 1 && seed_count * seconds_[fidelity] >= kMoreSeedsSeconds)) {
        return;
      }
    }
  }

  std::optional<DurationEstimate> duration() const {
    const Budget& budget = config_.policy.budget;
    DurationEstimate estimate{.min_seconds = kInfinity, .jobs = std::max(config_.executor.jobs, 1)};
    for (std::size_t i = 0; i < seconds_.size(); ++i) {
      double runs = budget.runs ? static_cast<double>(*budget.runs) : kInfinity;
      const double cost = config_.fidelities[i].cost.value_or(seconds_[i]);
      if (budget.cost) runs = std::min(runs, *budget.cost / cost);
      double rounds = runs;
      if (std::isfinite(runs)) {
        const Workload work = estimate_workload(config_, runs, estimate.jobs);
        rounds = work.rounds;
        estimate.busy = work.runs / (work.rounds * estimate.jobs);
      }
      const double seconds = std::min(rounds * seconds_[i], budget.seconds.value_or(kInfinity));
      estimate.min_seconds = std::min(estimate.min_seconds, seconds);
      estimate.max_seconds = std::max(estimate.max_seconds, seconds);
    }
    return estimate.max_seconds < kInfinity ? std::optional(estimate) : std::nullopt;
  }

  const StudyConfig& config_;
  const CheckOptions& options_;
  const Warn& warn_;
  Point point_;
  /// Of one run at each fidelity.
  std::vector<double> seconds_;
  Simulation simulation_;
  sim::TrialRunner trial_;
  /// The successful runs at the current fidelity.
  std::vector<Run> runs_;
  std::set<std::string> warned_;
  /// Differs between checks, since a driver may leave a directory for each tag.
  std::int64_t tag_ = kFirstTrialTag + getpid() % 1'000'000 * std::int64_t{1000};
};

}  // namespace

CheckSummary check_study(const StudySource& source, const CheckOptions& options, const Warn& warn) {
  const StudyFiles files = locate_study(source);
  const StudyConfig config = files.study_file
                                 ? files.load_config(source.overrides)
                                 : read_study(source, ModelRequirement::none, warn).config;
  if (options.on_valid) options.on_valid(config);
  if (!config.has_simulator()) return {};
  if (!config.policy.budget.any()) {
    warn("there is no budget, which `sonde run` needs; add, for example, budget: {runs: 500}");
  }
  if (config.executor.kind == ExecutorKind::slurm && !find_on_path("sbatch")) {
    warn("executor.kind is slurm, but sbatch is not on PATH here");
  }

  const std::filesystem::path directory = files.get_work_directory() / "check";
  const CheckSummary summary = StudyCheck(config, directory, options, warn).run();
  // Succeeds only if no run directory was kept in them.
  rmdir((directory / "other").c_str());
  rmdir(directory.c_str());
  rmdir(files.get_work_directory().c_str());
  return summary;
}

}  // namespace sonde::commands
