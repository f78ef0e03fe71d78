#include "sonde/base/parallel.h"

#include <stdexcept>
#include <vector>

#include "sonde/base/cancellation.h"
#include "support/catch.h"

namespace sonde {

TEST_CASE("every task runs once, also when nested") {
  set_thread_count(3);
  std::vector<int> calls(100);
  parallel_for(
      10, [&](std::size_t i) { parallel_for(10, [&](std::size_t j) { ++calls[10 * i + j]; }); });
  CHECK(calls == std::vector<int>(100, 1));
}

TEST_CASE("the first task's failure is the one reported") {
  set_thread_count(3);
  const auto fail_from_five = [](std::size_t i) {
    if (i >= 5) throw std::runtime_error(std::to_string(i));
  };
  CHECK_THROWS_WITH(parallel_for(50, fail_from_five), "5");
}

TEST_CASE("a cancellation stops the tasks of its own scope, on every thread") {
  set_thread_count(GENERATE(1, 3));
  std::atomic<bool> flag = false;
  std::atomic<int> begun = 0;
  const auto nested = [&](std::size_t) {
    parallel_for(1000, [&](std::size_t) {
      flag = true;
      ++begun;
    });
  };
  {
    const CancellationScope scope(flag);
    CHECK_THROWS_AS(parallel_for(10, nested), Cancelled);
  }
  CHECK(begun.exchange(0) <= get_thread_count());
  parallel_for(10, nested);
  CHECK(begun == 10'000);
}

}  // namespace sonde
