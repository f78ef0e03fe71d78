// A host process with its own SIGCHLD disposition and descriptor limit.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "sonde/sim/executor.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde {
namespace {

struct FailingSimulator {
  std::unique_ptr<Executor> make_failing_executor(int jobs) const {
    const SimulatorOptions simulator{.kind = SimulatorKind::command,
                                     .command = {"sh", "-c", "exit 7"}};
    return make_executor({.factors = {{.name = "x"}},
                          .outputs = {{"y"}},
                          .fidelities = {{"", simulator}},
                          .study_dir = directory.path(),
                          .work_dir = directory / "study.runs"},
                         {.jobs = jobs});
  }

  static std::string get_failure_cause(Executor& executor) {
    executor.submit(std::vector<Run>{{.id = 1, .point = {0}, .seed = 1}});
    return executor.wait(std::chrono::minutes(1)).at(0).result.cause;
  }

  test::TempDir directory;
};

rlim_t get_descriptor_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit.rlim_cur;
}

TEST_CASE_METHOD(FailingSimulator,
                 "the host's SIGCHLD disposition is restored after the last executor") {
  struct sigaction host_setting {};
  SECTION("by ignoring SIGCHLD") { host_setting.sa_handler = SIG_IGN; }
  SECTION("by a flag of its handler") {
    host_setting.sa_handler = [](int) {};
    host_setting.sa_flags = SA_NOCLDWAIT | SA_RESTART;
  }
  struct sigaction before {};
  sigaction(SIGCHLD, &host_setting, &before);

  auto first = make_failing_executor(1);
  auto second = make_failing_executor(1);
  first.reset();
  CHECK(get_failure_cause(*second) == "exit code 7");
  const pid_t host_child = fork();
  if (host_child == 0) _exit(0);
  siginfo_t ended{};
  waitid(P_PID, host_child, &ended, WEXITED | WNOWAIT);
  second.reset();

  struct sigaction after {};
  sigaction(SIGCHLD, &before, &after);
  CHECK(after.sa_handler == host_setting.sa_handler);
  CHECK((after.sa_flags & SA_NOCLDWAIT) == (host_setting.sa_flags & SA_NOCLDWAIT));
  // The child has been reaped.
  CHECK(kill(host_child, 0) != 0);
}

TEST_CASE_METHOD(FailingSimulator, "the limit on open files is raised only while runs need it") {
  constexpr rlim_t kHostLimit = 100;
  rlimit before{};
  getrlimit(RLIMIT_NOFILE, &before);
  const rlimit host_setting{kHostLimit, before.rlim_max};
  setrlimit(RLIMIT_NOFILE, &host_setting);

  auto small = make_failing_executor(2);
  const rlim_t small_limit = get_descriptor_limit();
  CHECK(small_limit > kHostLimit);
  auto large = make_failing_executor(40);
  small.reset();
  CHECK(get_descriptor_limit() > small_limit);
  large.reset();
  CHECK(get_descriptor_limit() == kHostLimit);
  setrlimit(RLIMIT_NOFILE, &before);
}

}  // namespace
}  // namespace sonde
