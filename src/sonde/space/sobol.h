#pragma once

#include <cstdint>
#include <memory>
#include <vector>

namespace sonde {

/// Sobol's sequence in the unit cube, scrambled so that each seed gives an independent set of
/// points that is just as even. The first 2^m points are the most even.
class SobolSequence {
 public:
  SobolSequence(std::size_t dimension, std::uint64_t seed);
  ~SobolSequence();

  /// The next point, in (0, 1) on each axis; valid until the next call.
  const std::vector<double>& next();

 private:
  struct Engine;
  std::unique_ptr<Engine> engine_;
  std::vector<std::uint64_t> scrambles_;
  std::vector<double> point_;
};

}  // namespace sonde
