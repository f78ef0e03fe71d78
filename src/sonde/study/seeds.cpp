#include "sonde/study/seeds.h"

#include <algorithm>
#include <bit>

#include "sonde/stats/random.h"

namespace sonde {
namespace {

/// Adding, multiplying by an odd number and xor-shifting can each be undone on 31 bits.
std::uint64_t permute_31_bits(std::uint64_t key, std::uint64_t value) {
  constexpr std::uint64_t kMask = kMaxSeed;
  for (std::uint64_t round = 0; round < 4; ++round) {
    value = ((value + derive_seed(key, round)) * 0x2C1B3C6D) & kMask;
    value ^= value >> 15;
  }
  return value;
}

}  // namespace

std::int64_t compute_run_seed(std::uint64_t study_seed, std::int64_t run) {
  // Far from the batch numbers, which label the streams of the design.
  constexpr std::uint64_t kSeedStream = std::uint64_t{1} << 63;
  const std::uint64_t key = derive_seed(study_seed, kSeedStream);
  const std::uint64_t seed = permute_31_bits(key, run);
  // No run is number 0, so the seed of that number is free for the run that would get seed 0.
  return static_cast<std::int64_t>(seed != 0 ? seed : permute_31_bits(key, 0));
}

std::int64_t compute_common_seed(std::uint64_t study_seed, int replication) {
  return compute_run_seed(study_seed, kMaxSeed + 1 - replication);
}

void UsedSeeds::assign(Run& run, int& last_replication) {
  run.seed = shared_ ? compute_common_seed(study_seed_, run.replication)
                     : compute_run_seed(study_seed_, run.id);
  for (std::uint64_t attempt = 1; contains(run); ++attempt) {
    if (shared_) run.replication = ++last_replication;
    run.seed = shared_ ? compute_common_seed(study_seed_, run.replication)
                       : compute_run_seed(derive_seed(study_seed_, attempt), run.id);
  }
  add(run);
}

std::uint64_t UsedSeeds::make_key(const Run& run) const {
  if (!shared_) return run.seed;
  std::uint64_t key = derive_seed(run.seed, run.fidelity);
  for (const double value : space_.make_point_key(run.point)) {
    key = derive_seed(key, std::bit_cast<std::uint64_t>(value));
  }
  return key;
}

std::map<int, std::int64_t> map_seeds_by_replication(std::span<const Run> runs) {
  std::map<int, std::int64_t> seeds;
  for (const Run& run : runs) {
    if (run.seed == 0) continue;
    std::int64_t& seed = seeds.emplace(run.replication, run.seed).first->second;
    if (seed != run.seed) seed = 0;
  }
  std::erase_if(seeds, [](const auto& entry) { return entry.second == 0; });
  return seeds;
}

void number_by_shared_seeds(std::span<const Run> stored, std::span<Run> told) {
  if (told.empty()) return;
  std::map<std::int64_t, int> numbers;
  for (const auto& [number, seed] : map_seeds_by_replication(stored)) numbers.emplace(seed, number);
  if (numbers.empty()) return;
  int last = std::ranges::max(stored, {}, &Run::replication).replication;
  for (Run& run : told) {
    if (run.seed == 0) continue;
    const auto [entry, is_new] = numbers.emplace(run.seed, last + 1);
    last += is_new ? 1 : 0;
    run.replication = entry->second;
  }
}

}  // namespace sonde
