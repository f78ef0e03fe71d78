// Fast random streams. A simulator has one per source of randomness, such as arrivals and services,
// so runs with the same seed stay synchronised for any inputs, as common random numbers require.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace sonde::bundled {

/// Layers of equal area under exp(-x) (Marsaglia and Tsang 2000, "The ziggurat method for
/// generating random variables"). Layer i extends to edge[i], and is entirely under the curve up to
/// edge[i + 1]. Layer 0 includes the tail.
struct Ziggurat {
  static constexpr std::size_t kLayers = 1024;

  Ziggurat();
  /// Whether the point at `x`, at the fraction `height` of its layer's height, is under the curve.
  bool is_under_curve(std::size_t layer, double x, double height) const;

  std::array<double, kLayers + 1> edge{};
  std::array<double, kLayers + 1> density{};
};
extern const Ziggurat kZiggurat;

/// xoshiro256++ (Blackman and Vigna 2021).
class RandomStream {
 public:
  RandomStream(std::int64_t seed, int stream_index)
      : state_(make_initial_state(seed, stream_index)) {}

  /// In (0, 1).
  double draw_uniform() { return to_unit_interval(next_bits()); }
  double draw_normal();

  /// With mean 1.
  [[gnu::always_inline]] double draw_exponential() {
    double shift = 0;
    while (true) {
      const std::uint64_t draw = next_bits();
      const std::size_t layer = draw % Ziggurat::kLayers;
      const double x = to_unit_interval(draw) * kZiggurat.edge[layer];
      if (x < kZiggurat.edge[layer + 1]) [[likely]] {
        return shift + x;
      }
      // The distribution is memoryless, so the tail is a new draw shifted by edge[1].
      if (layer == 0) {
        shift += kZiggurat.edge[1];
      } else if (kZiggurat.is_under_curve(layer, x, draw_uniform())) {
        return shift + x;
      }
    }
  }

 private:
  using State = std::array<std::uint64_t, 4>;

  static State make_initial_state(std::int64_t seed, int stream_index);
  static double to_unit_interval(std::uint64_t draw) {
    return static_cast<double>(static_cast<std::int64_t>((draw >> 11) | 1)) * 0x1p-53;
  }

  std::uint64_t next_bits() {
    auto& [a, b, c, d] = state_;
    const std::uint64_t result = std::rotl(a + d, 23) + a;
    const std::uint64_t shifted = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = std::rotl(d, 45);
    return result;
  }

  State state_;
};

}  // namespace sonde::bundled
