#include "sonde/space/sobol.h"

#include <algorithm>
#include <boost/random/sobol.hpp>

#include "sonde/stats/random.h"

namespace sonde {
namespace {

std::uint32_t reverse_bits(std::uint32_t x) {
  x = ((x >> 1) & 0x55555555U) | ((x & 0x55555555U) << 1);
  x = ((x >> 2) & 0x33333333U) | ((x & 0x33333333U) << 2);
  x = ((x >> 4) & 0x0F0F0F0FU) | ((x & 0x0F0F0F0FU) << 4);
  x = ((x >> 8) & 0x00FF00FFU) | ((x & 0x00FF00FFU) << 8);
  return (x >> 16) | (x << 16);
}

// Owen's scrambling flips each binary digit by a random function of the digits before it. With the
// digits reversed, adding, multiplying by an odd number and x ^= x * even all do just that.
std::uint32_t owen_scramble(std::uint32_t digits, std::uint64_t key) {
  std::uint32_t x = reverse_bits(digits);
  for (int round = 0; round < 3; ++round) {
    x += static_cast<std::uint32_t>(key);
    x ^= x * (static_cast<std::uint32_t>(key >> 32) << 1);
    key *= 0x9E3779B97F4A7C15;
    x *= static_cast<std::uint32_t>(key >> 32) | 1U;
  }
  return reverse_bits(x);
}

}  // namespace

struct SobolSequence::Engine {
  explicit Engine(std::size_t dimension) : sequence(dimension), digits(dimension, 0) {}

  boost::random::sobol_engine<std::uint32_t, 32> sequence;
  /// Boost leaves out the first point, the origin, without which no prefix is quite even.
  std::vector<std::uint32_t> digits;
};

SobolSequence::SobolSequence(std::size_t dimension, std::uint64_t seed)
    : engine_(std::make_unique<Engine>(std::clamp<std::size_t>(
          dimension, 1, boost::random::default_sobol_table::max_dimension))),
      point_(dimension) {
  for (std::size_t j = 0; j < dimension; ++j) scrambles_.push_back(derive_seed(seed, j));
}

SobolSequence::~SobolSequence() = default;

const std::vector<double>& SobolSequence::next() {
  std::vector<std::uint32_t>& digits = engine_->digits;
  for (std::size_t j = 0; j < point_.size(); ++j) {
    point_[j] = (owen_scramble(digits[j % digits.size()], scrambles_[j]) + 0.5) * 0x1p-32;
  }
  for (std::uint32_t& digit : digits) digit = engine_->sequence();
  return point_;
}

}  // namespace sonde
