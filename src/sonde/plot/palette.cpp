#include "sonde/plot/palette.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "sonde/plot/chart.h"

namespace sonde::plot {
namespace {

std::string interpolate_colour(std::span<const unsigned> stops, double fraction) {
  const double position = std::clamp(fraction, 0.0, 1.0) * static_cast<double>(stops.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(position), stops.size() - 2);
  std::string colour = "#";
  for (const unsigned shift : {16U, 8U, 0U}) {
    const double from = stops[below] >> shift & 0xFFU;
    const double to = stops[below + 1] >> shift & 0xFFU;
    colour += fmt::format("{:02x}", std::lround(std::lerp(from, to, position - below)));
  }
  return colour;
}

}  // namespace

std::string format_colour_attributes(int colour) {
  constexpr std::array<unsigned, kColourCount> kColours = {0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7,
                                                           0xE69F00, 0x56B4E9, 0x882255};
  if (colour == kForeground) return R"(class="ink" color="#1c2530")";
  if (colour < 0) return R"(class="neutral" color="#7b8794")";
  colour %= kColourCount;
  return fmt::format(R"(class="colour{}" color="#{:06x}")", colour, kColours.at(colour));
}

std::string get_sequential_colour(double fraction) {
  constexpr auto kStops = std::to_array<unsigned>(
      {0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C, 0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725});
  return interpolate_colour(kStops, fraction);
}

std::string get_diverging_colour(double value) {
  constexpr auto kStops =
      std::to_array<unsigned>({0xB34700, 0xF0B27A, 0xF4F5F6, 0x8FC0E0, 0x005A91});
  return interpolate_colour(kStops, (value + 1) / 2);
}

}  // namespace sonde::plot
