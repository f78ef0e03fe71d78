// Three machines with small buffers between them: a smooth response with nearly normal noise.
#include <algorithm>
#include <array>

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {
namespace {

constexpr sonde_input kInputs[] = {
    {"buffer1", "the buffer capacity before the middle machine", nullptr},
    {"buffer2", "the buffer capacity after it", nullptr},
    {"middle_rate", "its parts a minute; the others make 1", nullptr},
    {}};
constexpr sonde_output kOutputs[] = {{"throughput", "parts a minute"}, {}};

void simulate(sonde_run& run) {
  constexpr int kPartCount = 400;
  const std::array buffer_capacities{get_integer(run, "buffer1", 0),
                                     get_integer(run, "buffer2", 0)};
  const std::array service{1.0, 1 / get_positive(run, "middle_rate"), 1.0};
  RandomStream stream(run.seed, 0);
  std::array<std::array<double, kPartCount + 1>, 3> departure_times{};
  for (int part = 1; part <= kPartCount; ++part) {
    double time = 0;
    for (std::size_t machine = 0; machine < departure_times.size(); ++machine) {
      time = std::max(time, departure_times[machine][part - 1]) +
             service[machine] * stream.draw_exponential();
      // A finished part stays on its machine until there is room for it further on.
      if (machine < buffer_capacities.size() && part > buffer_capacities[machine]) {
        time = std::max(time, departure_times[machine + 1][part - buffer_capacities[machine] - 1]);
      }
      departure_times[machine][part] = time;
    }
  }
  run.set(&run, "throughput", kPartCount / departure_times.back().back());
}

constexpr sonde_plugin kPlugin =
    make_plugin<simulate>("flowline", "the throughput of a line with blocking", kInputs, kOutputs);

}  // namespace
}  // namespace sonde::bundled

const sonde_plugin* sonde_plugin_entry() { return &sonde::bundled::kPlugin; }
