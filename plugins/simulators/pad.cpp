// The packet assembler of Yin, Ng and Ng 2011, "Kriging metamodel with modified nugget-effect".
// Terminals gather characters into packets, which share one line, first come first served.
#include <algorithm>
#include <cmath>
#include <vector>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {{"rate", "characters a second at each terminal", nullptr},
                                   {"capacity", "characters a second that the line sends", "9.2"},
                                   {"packets", "how many packets are measured", "1000"},
                                   {"warmup", "packets sent before those", "200"},
                                   {}};
constexpr sonde_output kOutputs[] = {
    {"delay", "the mean time from a character's arrival until its packet has been sent"}, {}};

constexpr int kTerminals = 10;
constexpr double kBufferSize = 32;
/// The probability that a character closes its packet early.
constexpr double kTerminatorProbability = 0.02;

struct Terminal {
  RandomStream sizes;
  RandomStream arrivals;
  /// The packet being assembled: its closing time, character count, and total time in the buffer.
  double close_time = 0;
  int size = 0;
  double total_buffer_time = 0;

  void assemble_packet(double mean_interarrival_time) {
    const double terminator_position =
        std::floor(sizes.draw_exponential() / -std::log(1 - kTerminatorProbability)) + 1;
    size = static_cast<int>(std::min(terminator_position, kBufferSize));
    total_buffer_time = 0;
    for (int buffered_count = 0; buffered_count < size; ++buffered_count) {
      const double interarrival_time = mean_interarrival_time * arrivals.draw_exponential();
      close_time += interarrival_time;
      total_buffer_time += buffered_count * interarrival_time;
    }
  }
};

void simulate(sonde_run& run) {
  const double mean_interarrival_time = 1 / get_positive(run, "rate");
  const double capacity = get_positive(run, "capacity");
  const std::int64_t packets = get_integer(run, "packets", 1);

  std::vector<Terminal> terminals;
  for (int i = 0; i < kTerminals; ++i) {
    terminals.push_back({{run.seed, 2 * i}, {run.seed, 2 * i + 1}});
    terminals.back().assemble_packet(mean_interarrival_time);
  }
  double line_free_time = 0;
  double delay = 0;
  double characters = 0;
  for (std::int64_t packet = -get_integer(run, "warmup", 0); packet < packets; ++packet) {
    Terminal& next = *std::min_element(
        terminals.begin(), terminals.end(),
        [](const Terminal& a, const Terminal& b) { return a.close_time < b.close_time; });
    line_free_time = std::max(line_free_time, next.close_time) + next.size / capacity;
    if (packet >= 0) {
      delay += next.total_buffer_time + next.size * (line_free_time - next.close_time);
      characters += next.size;
    }
    next.assemble_packet(mean_interarrival_time);
  }
  run.set(&run, "delay", delay / characters);
}

constexpr sonde_plugin kPlugin = make_plugin<simulate>(
    "pad", "a packet assembler: ten terminals that share one line", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
