#include "support/inputs.h"

#include <cmath>
#include <stdexcept>
#include <string>

namespace sonde::bundled {
namespace {

[[noreturn]] void throw_invalid_input(sonde_run& run, const char* name,
                                      const std::string& requirement) {
  const char* text = run.text(&run, name);
  throw std::invalid_argument(std::string(name) + " must be " + requirement +
                              (text == nullptr ? "" : ", not '" + std::string(text) + "'"));
}

}  // namespace

double get_finite(sonde_run& run, const char* name) {
  const double value = run.number(&run, name);
  if (!std::isfinite(value)) throw_invalid_input(run, name, "a number");
  return value;
}

double get_positive(sonde_run& run, const char* name) {
  const double value = get_finite(run, name);
  if (value <= 0) throw_invalid_input(run, name, "above 0");
  return value;
}

double get_non_negative(sonde_run& run, const char* name) {
  const double value = get_finite(run, name);
  if (value < 0) throw_invalid_input(run, name, "0 or more");
  return value;
}

double get_probability(sonde_run& run, const char* name) {
  const double value = get_finite(run, name);
  if (value < 0 || value > 1) throw_invalid_input(run, name, "from 0 to 1");
  return value;
}

std::int64_t get_integer(sonde_run& run, const char* name, std::int64_t min_value) {
  const double value = get_finite(run, name);
  if (value != std::floor(value) || value < static_cast<double>(min_value) || value > 1e15) {
    throw_invalid_input(run, name, "a whole number from " + std::to_string(min_value) + " to 1e15");
  }
  return static_cast<std::int64_t>(value);
}

int get_choice_index(sonde_run& run, const char* name,
                     std::initializer_list<std::string_view> choices) {
  const char* text = run.text(&run, name);
  std::string choice_list;
  int index = 0;
  for (const std::string_view choice : choices) {
    if (text != nullptr && choice == text) return index;
    choice_list += index++ == 0 ? "one of " : ", ";
    choice_list += choice;
  }
  throw_invalid_input(run, name, choice_list);
}

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

int run_and_catch(sonde_run* run, void (*simulate)(sonde_run&)) {
  try {
    simulate(*run);
    return 0;
  } catch (const std::exception& error) {
    return run->fail(run, error.what());
  }
}

}  // namespace sonde::bundled
