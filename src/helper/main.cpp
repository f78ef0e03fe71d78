// The entry point of sonde's auxiliary processes: the watchdog, plugin hosts and Slurm tasks.
#include <cstdio>
#include <exception>
#include <string>
#include <vector>

#include "sonde/base/error.h"
#include "sonde/sim/adapters/plugin_host.h"
#include "sonde/sim/slurm/task.h"
#include "sonde/sim/system/watchdog.h"

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() == 2 && arguments[0] == "watchdog") {
    sonde::sim::run_watchdog(arguments[1]);
  } else if (arguments.size() == 1 && arguments[0] == "plugin") {
    sonde::sim::run_plugin_host();
  } else if (arguments.size() == 3 && arguments[0] == "task") {
    sonde::sim::run_slurm_task(arguments[1], std::stoul(arguments[2]),
                               *sonde::sim::make_real_site());
  } else {
    throw sonde::InputError("sonde-helper is started by sonde; try `sonde --help`");
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return dynamic_cast<const sonde::InputError*>(&error) != nullptr ? 2 : 1;
}
