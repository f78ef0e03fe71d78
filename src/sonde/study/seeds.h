// The seeds that simulators get. All lie in 1 ... 2^31 - 1 and follow from the study's seed.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <unordered_set>

#include "sonde/space/run.h"

namespace sonde {

inline constexpr std::int64_t kMaxSeed = (std::int64_t{1} << 31) - 1;

/// A permutation of 1 ... kMaxSeed, so no two runs of a study share a seed.
std::int64_t compute_run_seed(std::uint64_t study_seed, std::int64_t run);

/// Under common random numbers. These come from the far end of the same permutation, so a study
/// that switches them on or off repeats no seed by accident.
std::int64_t compute_common_seed(std::uint64_t study_seed, int replication);

/// The seeds that a new run must not have. Runs from elsewhere, or from before a change of the
/// study's seed, may have any.
class UsedSeeds {
 public:
  /// With `shared` seeds, one is used only at its own point and fidelity.
  UsedSeeds(const Space& space, std::uint64_t study_seed, bool shared)
      : space_(space), study_seed_(study_seed), shared_(shared) {}

  void add(const Run& run) { used_.insert(make_key(run)); }
  /// For a run whose point is not known.
  void add(std::int64_t seed) { used_.insert(seed); }
  bool contains(const Run& run) const { return used_.contains(make_key(run)); }

  /// Gives the run its own seed, or another if that is used. A shared seed goes with the number of
  /// the replication, which then moves past `last_replication`.
  void assign(Run& run, int& last_replication);

 private:
  std::uint64_t make_key(const Run& run) const;

  const Space& space_;
  std::uint64_t study_seed_;
  bool shared_;
  std::unordered_set<std::uint64_t> used_;
};

// Under common random numbers, runs with equal replication numbers share a seed. These functions
// preserve that for imported runs that have their own seeds.

/// By replication number, the seed that all seeded runs of that number share, if they do.
std::map<int, std::int64_t> map_seeds_by_replication(std::span<const Run> runs);
/// Gives each told run the number of the stored runs that share its seed, or else a new one.
void number_by_shared_seeds(std::span<const Run> stored, std::span<Run> told);

}  // namespace sonde
