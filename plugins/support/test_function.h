// Shared by the analytic test functions: one output, a known mean plus normal noise.
#pragma once

#include "support/inputs.h"
#include "support/random_stream.h"

namespace sonde::bundled {

inline constexpr sonde_input kNoiseInput{
    "noise", "multiplies the noise's standard deviation; 0 gives the exact mean", "1"};
inline constexpr sonde_output kFunctionOutputs[] = {{"y", "the function plus noise"}, {}};

inline void set_noisy_output(sonde_run& run, double mean, double standard_deviation) {
  run.set(&run, "y",
          mean + get_non_negative(run, "noise") * standard_deviation *
                     RandomStream(run.seed, 0).draw_normal());
}

}  // namespace sonde::bundled
