// Random streams that give the same numbers with every standard library.
#pragma once

#include <cstdint>
#include <random>
#include <utility>
#include <vector>

namespace sonde {

/// The seed of an independent stream, named by a parent seed and a label such as a batch number.
std::uint64_t derive_seed(std::uint64_t seed, std::uint64_t label);

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(derive_seed(seed, 0)) {}

  std::uint64_t uniform_bits() { return engine_(); }
  /// In (0, 1).
  double uniform() { return (static_cast<double>(uniform_bits() >> 12) + 0.5) * 0x1p-52; }
  double normal();
  /// One of 0 ... count - 1.
  std::size_t uniform_index(std::size_t count) { return uniform_bits() % count; }

  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[uniform_index(i)]);
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace sonde
