#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cfenv>
#include <csignal>
#include <latch>
#include <set>
#include <thread>
#include <vector>

#include "sonde/base/parallel.h"
#include "support/catch.h"

namespace sonde {
namespace {

constexpr int kThreads = 3;

// Each task waits for the others, so each has a thread of its own.
template <class Question>
std::vector<int> query_each_thread(const Question& question) {
  set_thread_count(kThreads);
  std::vector<int> answers(kThreads);
  std::latch together(kThreads);
  parallel_for(kThreads, [&](std::size_t i) {
    together.arrive_and_wait();
    answers[i] = question();
  });
  return answers;
}

bool sums_correctly() {
  constexpr int kTasks = 50;
  std::vector<int> calls(kTasks);
  parallel_for(kTasks, [&](std::size_t i) { ++calls[i]; });
  return calls == std::vector(kTasks, 1);
}

// Calls parallel_for over and over, as a thread of the host might.
std::jthread start_busy_caller(std::atomic<int>& mistakes) {
  return std::jthread([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) mistakes += sums_correctly() ? 0 : 1;
  });
}

TEST_CASE("the same threads serve call after call") {
  std::set<int> threads;
  for (int call = 0; call < 20; ++call) {
    for (const int id : query_each_thread(gettid)) threads.insert(id);
  }
  CHECK(threads.size() == kThreads);
}

TEST_CASE("several threads may call at once, also while the pool is busy") {
  set_thread_count(kThreads);
  std::atomic<int> mistakes = 0;
  {
    const std::jthread first = start_busy_caller(mistakes);
    const std::jthread second = start_busy_caller(mistakes);
    for (int call = 0; call < 200; ++call) mistakes += sums_correctly() ? 0 : 1;
    query_each_thread([&] {
      std::jthread([&] { mistakes += sums_correctly() ? 0 : 1; }).join();
      return 0;
    });
  }
  CHECK(mistakes == 0);
}

TEST_CASE("pool threads round as their caller does") {
  for (const int mode : {FE_TONEAREST, FE_UPWARD, FE_TONEAREST}) {
    std::fesetround(mode);
    CHECK(query_each_thread(std::fegetround) == std::vector(kThreads, mode));
  }
}

TEST_CASE("pool threads leave signals to the host's threads") {
  const std::vector<int> blocked = query_each_thread([] {
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, nullptr, &mask);
    return sigismember(&mask, SIGINT);
  });
  CHECK(std::multiset(blocked.begin(), blocked.end()) == std::multiset{0, 1, 1});
}

// The sanitizers' own locks do not survive a fork among busy threads.
#ifndef SONDE_SANITIZED
TEST_CASE("a child of fork has threads of its own, and can exit while they are at work") {
  constexpr unsigned kPatienceSeconds = 60;
  set_thread_count(kThreads);
  std::atomic<int> mistakes = 0;
  const std::jthread other = start_busy_caller(mistakes);
  for (int trial = 0; trial < 20; ++trial) {
    std::fflush(nullptr);
    const pid_t child = fork();
    if (child == 0) {
      alarm(kPatienceSeconds);
      query_each_thread(gettid);
      start_busy_caller(mistakes).detach();
      std::exit(sums_correctly() ? 0 : 1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    REQUIRE(status == 0);
  }
  CHECK(mistakes == 0);
}
#endif

}  // namespace
}  // namespace sonde
