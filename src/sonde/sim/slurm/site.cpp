#include "sonde/sim/slurm/site.h"

#include "sonde/sim/installation.h"

namespace sonde::sim {
namespace {

constexpr double kCommandTimeoutSeconds = 120;

class RealSite final : public SlurmSite {
 public:
  bool has_program(const std::string& program) const override {
    return find_on_path(program).has_value();
  }

  CapturedOutput run(SlurmCommand command, const std::atomic<bool>* stop) override {
    std::filesystem::path program = find_on_path(command.arguments.front()).value_or("");
    return run_and_capture({.program = std::move(program),
                            .arguments = std::move(command.arguments),
                            .environment = std::move(command.environment)},
                           kCommandTimeoutSeconds, stop);
  }

  Clock::time_point now() const override { return Clock::now(); }
  std::chrono::system_clock::time_point get_system_time() const override {
    return std::chrono::system_clock::now();
  }
};

}  // namespace

std::unique_ptr<SlurmSite> make_real_site() { return std::make_unique<RealSite>(); }

}  // namespace sonde::sim
