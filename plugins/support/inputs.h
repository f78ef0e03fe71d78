// Validated access to a run's inputs, and the plugin definition that all bundled simulators share.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

#include "sonde_plugin.h"

namespace sonde::bundled {

/// These throw std::invalid_argument, naming the input, if its value is out of range.
double get_finite(sonde_run& run, const char* name);
double get_positive(sonde_run& run, const char* name);
double get_non_negative(sonde_run& run, const char* name);
double get_probability(sonde_run& run, const char* name);
std::int64_t get_integer(sonde_run& run, const char* name, std::int64_t min_value);
/// Returns the index of the input's value in `choices`.
int get_choice_index(sonde_run& run, const char* name,
                     std::initializer_list<std::string_view> choices);
void require(bool condition, const char* message);

/// Converts an exception from `simulate` into a failed run.
int run_and_catch(sonde_run* run, void (*simulate)(sonde_run&));

template <void (*Simulate)(sonde_run&)>
constexpr sonde_plugin make_plugin(const char* name, const char* description,
                                   const sonde_input* inputs, const sonde_output* outputs) {
  return {.abi = SONDE_PLUGIN_ABI,
          .size = sizeof(sonde_plugin),
          .name = name,
          .description = description,
          .inputs = inputs,
          .outputs = outputs,
          .run = [](sonde_run* run) { return run_and_catch(run, Simulate); }};
}

}  // namespace sonde::bundled
