// The entry point for libFuzzer. SONDE_FUZZ_TARGET names the target, so one build serves them all.
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

#include "../targets.h"

namespace {

const sonde::fuzz::Target& chosen_target() {
  const char* const name = std::getenv("SONDE_FUZZ_TARGET");
  for (const sonde::fuzz::Target& target : sonde::fuzz::targets()) {
    if (name != nullptr && target.name == name) return target;
  }
  throw std::invalid_argument("SONDE_FUZZ_TARGET must name a directory of tests/fuzz/corpus");
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const sonde::fuzz::Target& target = chosen_target();
  target.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
