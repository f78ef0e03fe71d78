#include "support/random_stream.h"

#include <cmath>
#include <numbers>

namespace sonde::bundled {

Ziggurat::Ziggurat() {
  // The start of the tail at which the layers end exactly at the top of the curve.
  constexpr double kTailStart = 9.256164544265545;
  const double area = (kTailStart + 1) * std::exp(-kTailStart);
  edge[0] = kTailStart + 1;
  edge[1] = kTailStart;
  density[1] = std::exp(-kTailStart);
  for (std::size_t i = 2; i < kLayers; ++i) {
    density[i] = density[i - 1] + area / edge[i - 1];
    edge[i] = -std::log(density[i]);
  }
  density[kLayers] = 1;
}

bool Ziggurat::is_under_curve(std::size_t layer, double x, double height) const {
  return density[layer] + height * (density[layer + 1] - density[layer]) < std::exp(-x);
}

const Ziggurat kZiggurat;

RandomStream::State RandomStream::make_initial_state(std::int64_t seed, int stream_index) {
  // Odd multipliers and xor-shifts are bijections, so distinct streams have distinct initial
  // states.
  State state{};
  for (std::uint64_t word_index = 0; word_index < state.size(); ++word_index) {
    std::uint64_t z = (static_cast<std::uint64_t>(seed) << 16) + 4 * stream_index + word_index + 1;
    for (int round = 0; round < 3; ++round) z = (z ^ (z >> 32)) * 0xD6E8FEB86659FD93;
    state[word_index] = z ^ (z >> 32);
  }
  return state;
}

double RandomStream::draw_normal() {
  const double radius = std::sqrt(2 * draw_exponential());
  return radius * std::cos(2 * std::numbers::pi * draw_uniform());
}

}  // namespace sonde::bundled
