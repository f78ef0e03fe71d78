// Runs a plugin many times at one setting, for brute-force truths. It writes the outputs of each
// run in turn as raw doubles, since printing them would take longer than most of the runs.
//
// Usage: corpus_replicate PLUGIN FIRST_SEED RUNS [INPUT=VALUE | OUTPUT]...
#include <dlfcn.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string_view>
#include <vector>

#include "sonde_plugin.h"

namespace {

struct Input {
  const char* text;
  double number;
};

struct RunContext {
  std::map<std::string_view, Input> inputs;
  std::vector<std::string_view> outputs;
  std::vector<double> values;
};

RunContext& get_context(sonde_run* run) { return *static_cast<RunContext*>(run->host); }

Input get_input(sonde_run* run, const char* name) {
  const auto& inputs = get_context(run).inputs;
  const auto iterator = inputs.find(name);
  return iterator == inputs.end() ? Input{nullptr, NAN} : iterator->second;
}

void set_output(sonde_run* run, const char* name, double value) {
  RunContext& context = get_context(run);
  for (std::size_t i = 0; i < context.outputs.size(); ++i) {
    if (context.outputs[i] == name) context.values[i] = value;
  }
}

int fail(const char* message) {
  std::fprintf(stderr, "corpus_replicate: %s\n", message);
  return 1;
}

RunContext parse_arguments(char** arguments) {
  RunContext context;
  for (; *arguments != nullptr; ++arguments) {
    const std::string_view argument = *arguments;
    const std::size_t equals = argument.find('=');
    if (equals == std::string_view::npos) {
      context.outputs.push_back(argument);
    } else {
      const char* text = *arguments + equals + 1;
      context.inputs[argument.substr(0, equals)] = {text, std::strtod(text, nullptr)};
    }
  }
  return context;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 5) return fail("give PLUGIN FIRST_SEED RUNS [INPUT=VALUE | OUTPUT]...");
  void* library = dlopen(argv[1], RTLD_NOW);
  void* entry = library == nullptr ? nullptr : dlsym(library, SONDE_PLUGIN_ENTRY);
  if (entry == nullptr) return fail(dlerror());
  const sonde_plugin* plugin = reinterpret_cast<decltype(&sonde_plugin_entry)>(entry)();

  RunContext context = parse_arguments(argv + 4);
  sonde_run run{
      .size = sizeof(sonde_run),
      .host = &context,
      .seed = std::strtoll(argv[2], nullptr, 10),
      .replication = 1,
      .text = [](sonde_run* self, const char* name) { return get_input(self, name).text; },
      .number = [](sonde_run* self, const char* name) { return get_input(self, name).number; },
      .set = set_output,
      .fail = [](sonde_run*, const char* message) { return fail(message); }};
  const long long run_count = std::strtoll(argv[3], nullptr, 10);
  for (; run.replication <= run_count; ++run.replication, ++run.seed) {
    context.values.assign(context.outputs.size(), NAN);
    if (plugin->run(&run) != 0) return 1;
    std::fwrite(context.values.data(), sizeof(double), context.values.size(), stdout);
  }
  return 0;
}
