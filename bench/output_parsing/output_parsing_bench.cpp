// The CPU time to find a result after 30 MB of log lines, against awk's on the same file.
#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <vector>

#include "sonde/sim/adapters/output_file.h"
#include "sonde/stats/random.h"

namespace {

constexpr std::size_t kLogBytes = 30'000'000;
constexpr double kTargetRatio = 2;
constexpr int kRepeatCount = 5;

struct Log {
  const char* name;
  const char* header;
  /// Each line has one of these formats at random; {0} is its number and {1} a random value.
  std::vector<const char*> formats;
};

double get_cpu_seconds(int process) {
  rusage usage{};
  getrusage(process, &usage);
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

double measure_min_seconds(int process, const auto& action) {
  double min_seconds = sonde::kInfinity;
  for (int repeat = 0; repeat < kRepeatCount; ++repeat) {
    const double start = get_cpu_seconds(process);
    action();
    min_seconds = std::min(min_seconds, get_cpu_seconds(process) - start);
  }
  return min_seconds;
}

void write_log(const std::filesystem::path& file, const Log& log) {
  sonde::Random random(1);
  std::string text = log.header;
  for (int line = 1; text.size() < kLogBytes; ++line) {
    const char* const format = log.formats[random.uniform_index(log.formats.size())];
    text += fmt::format(fmt::runtime(format), line, random.uniform() - 0.5);
  }
  std::ofstream(file) << text << "wait = 1.25\n";
}

}  // namespace

int main() {
  const std::array<Log, 7> logs{{
      {"words", "", {"step {0} residual {1:.4f}\n"}},
      {"key = value", "", {"residual = {1:.4g}\n"}},
      {"CSV", "step,residual,load\n", {"{0},{1:.4f},{1:.3e}\n"}},
      {"JSON lines", "", {"{{\"step\": {0}, \"residual\": {1:.4f}}}\n"}},
      {"output in each line", "", {"t={0} wait={1:.4f}\n"}},
      {"blocks", "", {"Time = {0}\n\nsolving for p, residual = {1:.4g}\nwriting fields\n\n"}},
      {"random events",
       "",
       {"{1:.4f} customer{0} arrives\n", "customer{0} leaves at {1:.4f}\n", "INFO queue: {0}\n"}},
  }};
  const std::filesystem::path directory = std::filesystem::temp_directory_path();
  const std::string name = fmt::format("sonde-bench-{}.log", getpid());
  const std::string awk =
      fmt::format(R"(awk '$1 == "wait" {{ value = $3 }} END {{ exit value != 1.25 }}' '{}')",
                  (directory / name).string());
  const sonde::sim::Field field{.name = "wait", .file = name};

  bool is_met = true;
  fmt::print("{:20} sonde s   awk s  ratio (target {})\n", "log", kTargetRatio);
  for (const Log& log : logs) {
    write_log(directory / name, log);
    const double sonde_seconds = measure_min_seconds(RUSAGE_SELF, [&] {
      auto extracted = sonde::sim::read_output_file(directory, name, {&field, 1}, {});
      is_met &= extracted.parsed_values["wait"].values == std::vector{1.25};
    });
    const double awk_seconds = measure_min_seconds(RUSAGE_CHILDREN, [&] {
      // NOLINTNEXTLINE(bugprone-command-processor): the peer is a fixed shell command.
      is_met &= std::system(awk.c_str()) == 0;
    });
    fmt::print("{:20} {:7.3f} {:7.3f} {:6.2f}\n", log.name, sonde_seconds, awk_seconds,
               sonde_seconds / awk_seconds);
    is_met &= sonde_seconds <= kTargetRatio * awk_seconds;
  }
  std::filesystem::remove(directory / name);
  return is_met ? 0 : 1;
}
