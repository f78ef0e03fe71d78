// sonde-sim: one run of a plugin, as a program that a `command` simulator can call.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <span>

#include "sonde-sim/catalogue.h"
#include "sonde-sim/host.h"

namespace sonde::launcher {
namespace {

constexpr const char* kUsage =
    R"(Usage: sonde-sim SIMULATOR [--INPUT VALUE]... [--seed N] [--series OUTPUT]

Makes one run of a simulator and prints its outputs as a line of JSON. SIMULATOR is a bundled name,
or the path of a plugin.

  --seed N         from 1 to 2147483647 (default 1)
  --replication N  the replication number (default 1)
  --series OUTPUT  give every value of this output, not their mean
  --help           this text, or after SIMULATOR that simulator's inputs
  --version

Example: sonde-sim mm1 --rate 1.5 --seed 3
)";

bool is_help(const std::string& argument) { return argument == "--help" || argument == "-h"; }

std::int64_t parse_positive_integer(const std::string& option, const std::string& text) {
  const double value = parse_double(text).value_or(0);
  if (!(value >= 1 && value <= 2147483647) || value != std::floor(value)) {
    throw UsageError(
        fmt::format("--{} must be a whole number from 1 to 2147483647, not '{}'", option, text));
  }
  return static_cast<std::int64_t>(value);
}

/// Returns the input that `option` names; a dash may replace an underscore.
std::string resolve_input_name(const sonde_plugin& plugin, const std::string& option) {
  if (plugin.inputs == nullptr) return option;
  std::string underscored = option;
  std::replace(underscored.begin(), underscored.end(), '-', '_');
  const auto names = list_names(plugin.inputs);
  for (const std::string& name : names) {
    if (name == option || name == underscored) return name;
  }
  throw UsageError(
      fmt::format("there is no input --{}; there are: --{}", option, fmt::join(names, ", --")));
}

RunRequest parse_request(const sonde_plugin& plugin, std::span<const std::string> arguments) {
  RunRequest request;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (!arguments[i].starts_with("--")) {
      throw UsageError(fmt::format("'{}' is not an option; write --INPUT VALUE", arguments[i]));
    }
    const std::size_t equals_position = arguments[i].find('=');
    const std::string option = arguments[i].substr(0, equals_position).substr(2);
    if (equals_position == std::string::npos && i + 1 == arguments.size()) {
      throw UsageError(fmt::format("--{} needs a value", option));
    }
    const std::string value = equals_position == std::string::npos
                                  ? arguments[++i]
                                  : arguments[i].substr(equals_position + 1);
    if (option == "seed") {
      request.seed = parse_positive_integer(option, value);
    } else if (option == "replication") {
      request.replication = parse_positive_integer(option, value);
    } else if (option == "series") {
      request.series.insert(value);
    } else {
      request.inputs[resolve_input_name(plugin, option)] = value;
    }
  }
  for (const auto* input = plugin.inputs; input != nullptr && input->name != nullptr; ++input) {
    if (request.inputs.contains(input->name)) continue;
    if (input->default_value == nullptr) {
      throw UsageError(fmt::format("--{} is required", input->name));
    }
    if (*input->default_value != '\0') request.inputs[input->name] = input->default_value;
  }
  return request;
}

std::string run_command(std::span<const std::string> arguments) {
  if (arguments.empty()) {
    throw UsageError(fmt::format("name a simulator: {}", fmt::join(list_bundled_names(), ", ")));
  }
  if (arguments[0] == "--version") return "sonde-sim " SONDE_VERSION "\n";
  if (is_help(arguments[0])) {
    std::string help = kUsage;
    for (const std::string& name : list_bundled_names())
      help += '\n' + format_plugin_help(load_plugin(name));
    return help;
  }
  const sonde_plugin& plugin = load_plugin(arguments[0]);
  if (std::any_of(arguments.begin(), arguments.end(), is_help)) return format_plugin_help(plugin);
  return run_once(plugin, parse_request(plugin, arguments.subspan(1))) + '\n';
}

}  // namespace
}  // namespace sonde::launcher

int main(int argc, char** argv) {
  try {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    const std::string output = sonde::launcher::run_command(arguments);
    if (std::fputs(output.c_str(), stdout) >= 0 && std::fflush(stdout) == 0) return 0;
    std::perror("sonde-sim: standard output");
  } catch (const sonde::launcher::UsageError& error) {
    std::fprintf(stderr, "sonde-sim: %s\nSee `sonde-sim --help`.\n", error.what());
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "sonde-sim: %s\n", error.what());
  }
  return 1;
}
