#include "sonde/experiment/runner.h"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <set>

#include "sonde/base/parallel.h"
#include "sonde/experiment/trial.h"
#include "sonde/stats/random.h"

namespace sonde::experiment {
namespace {

/// The methods that one repeat of one setting still lacks. They run together, to share their data.
struct Task {
  std::size_t setting = 0;
  int repeat = 0;
  std::vector<std::size_t> methods;
};

std::string make_trial_key(const Method& method, int repeat) {
  return fmt::format("{}-{}", method.key, repeat);
}

void check_simulators(const Experiment& experiment, const RunEnvironment& environment) {
  std::set<std::string> checked;
  const auto check = [&](const StudyConfig& study, const std::string& key) {
    if (checked.insert(key).second) const Simulator loaded(study, environment, key);
  };
  for (const Setting& setting : experiment.settings) {
    if (setting.truth.replications > 0) check(setting.truth.study, setting.truth.key);
    for (const Method& method : setting.methods) {
      for (const Design* design = method.design.get(); design; design = design->budget_of.get()) {
        if (design->plan.empty()) check(design->study, design->key);
        for (const PlanBlock& block : design->plan) check(block.study, block.key);
      }
    }
  }
}

class Runner {
 public:
  Runner(const Experiment& experiment, const RunOptions& options, const RunEnvironment& environment)
      : experiment_(experiment),
        options_(options),
        environment_(environment),
        journal_(options.directory / "journal", options.fresh),
        records_(experiment.settings.size()) {}

  std::vector<SettingRecords> run() && {
    for (std::size_t setting = 0; setting < records_.size(); ++setting) {
      truths_.emplace_back(experiment_.settings[setting].truth, journal_, environment_);
      progress_.pending_truth_count += experiment_.settings[setting].check.size();
      resume(setting);
    }
    options_.on_progress(progress_);
    for (std::size_t setting = 0; setting < records_.size(); ++setting) compute_truth(setting);
    // Interleaving the settings keeps the estimate of the remaining time accurate.
    std::stable_sort(tasks_.begin(), tasks_.end(),
                     [](const Task& a, const Task& b) { return a.repeat < b.repeat; });
    parallel_for(tasks_.size(), [&](std::size_t i) { run_task(tasks_[i]); });
    return std::move(records_);
  }

 private:
  void resume(std::size_t setting) {
    const std::vector<Method>& methods = experiment_.settings[setting].methods;
    std::map<int, Task> tasks;
    for (std::size_t m = 0; m < methods.size(); ++m) {
      std::vector<Record>& repeats = records_[setting].repeats.emplace_back(methods[m].repeats);
      for (int repeat = 0; repeat < methods[m].repeats; ++repeat, ++progress_.trials) {
        if (auto known = journal_.find(make_trial_key(methods[m], repeat))) {
          repeats[repeat] = std::move(*known);
          progress_.done = ++progress_.resumed;
        } else {
          tasks.try_emplace(repeat, Task{setting, repeat}).first->second.methods.push_back(m);
        }
      }
    }
    for (auto& entry : tasks) tasks_.push_back(std::move(entry.second));
  }

  void compute_truth(std::size_t index) {
    const Setting& setting = experiment_.settings[index];
    auto& truth = records_[index].truth;
    truth.assign(setting.outputs().size(), std::vector<double>(setting.check.size()));
    parallel_for(setting.check.size(), [&](std::size_t i) {
      const std::vector<double> means = truths_[index].get_means(setting.check[i]);
      for (std::size_t output = 0; output < truth.size(); ++output)
        truth[output][i] = means[output];
      const std::lock_guard lock(mutex_);
      --progress_.pending_truth_count;
      options_.on_progress(progress_);
    });
  }

  void run_task(const Task& task) {
    const Setting& setting = experiment_.settings[task.setting];
    SettingRecords& records = records_[task.setting];
    const auto seed = static_cast<std::int64_t>(derive_seed(experiment_.seed, task.repeat) >> 1);
    RepeatData data(setting, records.truth, seed, environment_,
                    fmt::format("{}-{}", task.setting + 1, task.repeat + 1));
    for (const std::size_t m : task.methods) {
      environment_.checkpoint();
      const Method& method = setting.methods[m];
      Record& record = records.repeats[m][task.repeat];
      record = run_trial(
          {experiment_, setting, method, truths_[task.setting], records.truth, task.repeat, seed},
          data);
      journal_.add(make_trial_key(method, task.repeat), record);
      const std::lock_guard lock(mutex_);
      ++progress_.done;
      options_.on_progress(progress_);
    }
  }

  const Experiment& experiment_;
  const RunOptions& options_;
  const RunEnvironment& environment_;
  Journal journal_;
  std::deque<Truth> truths_;
  std::vector<SettingRecords> records_;
  std::vector<Task> tasks_;
  std::mutex mutex_;
  Progress progress_;
};

}  // namespace

std::vector<SettingRecords> run_experiment(const Experiment& experiment,
                                           const RunOptions& options) {
  const RunEnvironment environment{options.directory / "runs", options.checkpoint};
  check_simulators(experiment, environment);
  return Runner(experiment, options, environment).run();
}

}  // namespace sonde::experiment
