// The choice of the next runs, and of when to stop. Everything here is a pure function of its
// arguments, whatever the number of threads. A study is this loop:
//
//   while (!find_stop_reason(context, options, estimate_accuracy(context))) {
//     run plan_next_batch(context, options, derive_seed(seed, batch_number)); refit;
//   }
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/policy/options.h"
#include "sonde/policy/study_context.h"

namespace sonde {

/// This many more runs at a location. The caller numbers the replications and gives the seeds.
struct Request {
  Location location;
  int runs = 1;
};

struct Batch {
  std::vector<Request> requests;
  /// Notes for the user on how the runs were chosen, in whole sentences.
  std::vector<std::string> notes;
  /// The settings among the requests that are run to confirm an answer; see Run::seed_of.
  std::vector<Location> finalists;
  /// Whether the first runs of the finalists have one seed, their second runs another, and so on.
  bool shares_seeds = false;

  std::int64_t run_count() const;
};

/// The first batch, cut down to what is left of the budget.
Batch plan_pilot_batch(const StudyContext& context, const PolicyOptions& options,
                       std::uint64_t seed);

/// The pilot if there are no runs; otherwise the best next runs, allowing for pending ones and
/// keeping out of the region where runs fail. With no models it fills the space. It never goes past
/// the budget, and is empty only if the budget or the design is at its end. `runs` replaces
/// design.batch, except for the pilot.
Batch plan_next_batch(const StudyContext& context, const PolicyOptions& options, std::uint64_t seed,
                      std::optional<int> runs = std::nullopt);

struct Workload {
  double runs = 0;
  /// How long they last, idle slots included, in units of one run's time.
  double rounds = 0;
};

/// Of a new study with one fidelity and equally long runs, if it spends all of budget.runs.
Workload estimate_workload(const StudyContext& context, const PolicyOptions& options, int slots);

/// A model's accuracy at the top fidelity, over the allowed region less the part where runs fail.
struct Accuracy {
  /// The estimated root mean squared error of the predicted mean.
  double rmse = kNaN;
  /// The standard deviation of the predicted mean, to which stop.relative_rmse refers.
  double mean_sd = kNaN;
};

/// One for each model.
std::vector<Accuracy> estimate_accuracy(const StudyContext& context);

/// The RMSE that the stop rule asks of an output, if it asks for one.
std::optional<double> get_target_rmse(const StopOptions& stop, std::size_t output,
                                      const Accuracy& accuracy);

/// A design that has come to its own end, as with `criterion: none`, stops for `budget`.
enum class StopReason { budget, precision, time };
inline constexpr auto kStopReasons = std::to_array<Named<StopReason>>({
    {"budget", StopReason::budget},
    {"precision", StopReason::precision},
    {"time", StopReason::time},
});

/// Why no more runs should be asked for, if none should. Pending runs count as spent.
std::optional<StopReason> find_stop_reason(const StudyContext& context,
                                           const PolicyOptions& options,
                                           std::span<const Accuracy> accuracy);

}  // namespace sonde
