#include "sonde/sim/plugin.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/installation.h"
#include "sonde/sim/text/lines.h"
#include "sonde/sim/text/parsed_value.h"
#include "sonde_plugin.h"

namespace sonde {
namespace {

// The size of sonde_plugin in the first release. A later member may be read only if `size` has it.
constexpr std::size_t kMinPluginSize = offsetof(sonde_plugin, run) + sizeof(sonde_plugin::run);

template <class Entry>
std::span<const Entry> to_span(const Entry* list) {
  std::size_t count = 0;
  while (list != nullptr && list[count].name != nullptr) ++count;
  return {list, count};
}

template <class Entry>
void require_declared(const std::string& plugin, const char* entry_kind, const Entry* list,
                      std::span<const std::string> used_names) {
  if (list == nullptr) return;
  std::vector<std::string> declared_names;
  for (const Entry& entry : to_span(list)) declared_names.emplace_back(entry.name);
  for (const std::string& name : used_names) {
    if (std::ranges::count(declared_names, name) > 0) continue;
    throw InputError(fmt::format("the plugin {} has no {} '{}'; did you mean '{}'? It has: {}",
                                 plugin, entry_kind, name, find_nearest_word(name, declared_names),
                                 join(declared_names)));
  }
}

void check_names(const sonde_plugin& plugin, const Simulation& simulation,
                 const SimulatorOptions& options) {
  std::vector<std::string> inputs;
  inputs.reserve(simulation.factors.size() + options.parameters.size());
  for (const Factor& factor : simulation.factors) inputs.push_back(factor.name);
  for (const Parameter& parameter : options.parameters) inputs.push_back(parameter.name);
  require_declared(options.plugin, "input", plugin.inputs, inputs);

  std::vector<std::string> outputs;
  for (const sim::Field& field : sim::make_fields(simulation.outputs)) {
    // `from` may be for the command of another fidelity.
    const auto matches_name = [&](const auto& output) { return output.name == field.name; };
    const bool has_matching_name = std::ranges::any_of(to_span(plugin.outputs), matches_name);
    outputs.push_back(has_matching_name ? field.name : field.printed_name());
  }
  require_declared(options.plugin, "output", plugin.outputs, outputs);

  for (const sonde_input& input : to_span(plugin.inputs)) {
    if (input.default_value != nullptr || std::ranges::count(inputs, input.name) > 0) continue;
    throw InputError(
        fmt::format("the plugin {} needs the input '{}'; add it to `factors` or to "
                    "`simulator.parameters`",
                    options.plugin, input.name));
  }
}

// The host's side of one sonde_run.
class PluginCall {
 public:
  PluginCall(const sonde_plugin& plugin, const Simulation& simulation, const Run& run)
      : plugin_(plugin), outputs_(simulation.outputs), inputs_(sim::make_inputs(simulation, run)) {}

  RunResult execute(const Run& run) {
    sonde_run call{
        .size = sizeof(sonde_run),
        .host = this,
        .seed = run.seed,
        .replication = run.replication,
        .text = [](sonde_run* r, const char* name) { return get_call(r).get_text(name); },
        .number = [](sonde_run* r, const char* name) { return get_call(r).get_number(name); },
        .wants_series = [](sonde_run* r, const char* name) -> int {
          return get_call(r).is_series(name);
        },
        .set = [](sonde_run* r, const char* name,
                  double value) { get_call(r).readings_[name] = {.values = {value}}; },
        .append =
            [](sonde_run* r, const char* name, const double* values, std::size_t count) {
              sim::ParsedValue& series = get_call(r).readings_[name];
              for (const double value : std::span(values, count)) series.add(value);
            },
        .fail =
            [](sonde_run* r, const char* reason) {
              return get_call(r).fail(reason != nullptr ? reason : "");
            },
    };
    if (const int code = plugin_.run(&call); code != 0) fail(fmt::format("it returned {}", code));
    if (failure_) return sim::make_failed_result("the plugin reported a failure", *failure_);
    return sim::make_run_result_by_name(outputs_, std::move(readings_),
                                        "the plugin did not report it");
  }

 private:
  static PluginCall& get_call(sonde_run* run) { return *static_cast<PluginCall*>(run->host); }

  const char* get_text(std::string_view name) const {
    for (const Parameter& input : inputs_) {
      if (input.name == name) return input.text.c_str();
    }
    for (const sonde_input& input : to_span(plugin_.inputs)) {
      const char* const default_value = input.default_value;
      if (input.name == name && default_value != nullptr && *default_value != '\0')
        return default_value;
    }
    return nullptr;
  }

  double get_number(std::string_view name) {
    const char* const value = get_text(name);
    if (value == nullptr) {
      fail(fmt::format("the input '{}' has no value", name));
    } else if (const std::optional<double> parsed = parse_number(value)) {
      return *parsed;
    } else {
      fail(fmt::format("the input '{}' must be a number, not '{}'", name, value));
    }
    return kNaN;
  }

  bool is_series(std::string_view name) const {
    return std::ranges::any_of(
        outputs_, [&](const auto& o) { return o.series && (o.name == name || o.from == name); });
  }

  // Keeps the first message, which reports the root cause.
  int fail(std::string_view reason) {
    if (!failure_) failure_ = sim::sanitize_text(reason.substr(0, sim::TailBuffer::kMaxBytes));
    return 1;
  }

  const sonde_plugin& plugin_;
  std::span<const OutputOptions> outputs_;
  std::vector<Parameter> inputs_;
  sim::ParsedValues readings_;
  std::optional<std::string> failure_;
};

}  // namespace

struct PluginSimulator::Library {
  explicit Library(const std::filesystem::path& file)
      : handle(dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL), &dlclose) {
    if (!handle) throw InputError(fmt::format("cannot load the plugin: {}", dlerror()));
    const auto entry =
        reinterpret_cast<decltype(&sonde_plugin_entry)>(dlsym(handle.get(), SONDE_PLUGIN_ENTRY));
    plugin = entry != nullptr ? entry() : nullptr;
    if (plugin != nullptr && plugin->abi != SONDE_PLUGIN_ABI) {
      throw InputError(
          fmt::format("{} was built for plugin ABI {}, and this sonde has ABI {}; "
                      "build it with this sonde's sonde_plugin.h",
                      file.string(), plugin->abi, SONDE_PLUGIN_ABI));
    }
    if (plugin == nullptr || plugin->size < kMinPluginSize || plugin->run == nullptr) {
      throw InputError(
          fmt::format("{} is not a sonde plugin: it must define {}(), which returns "
                      "a whole sonde_plugin; see sonde_plugin.h",
                      file.string(), SONDE_PLUGIN_ENTRY));
    }
  }

  std::unique_ptr<void, int (*)(void*)> handle;
  const sonde_plugin* plugin = nullptr;
};

PluginSimulator::PluginSimulator(Simulation simulation) : simulation_(std::move(simulation)) {
  for (const FidelitySimulator& fidelity : simulation_.fidelities) {
    std::unique_ptr<Library>& library = libraries_.emplace_back();
    if (fidelity.simulator.kind != SimulatorKind::plugin) continue;
    library =
        std::make_unique<Library>(find_plugin(fidelity.simulator.plugin, simulation_.study_dir));
    check_names(*library->plugin, simulation_, fidelity.simulator);
  }
}

PluginSimulator::~PluginSimulator() = default;

RunResult PluginSimulator::run(const Run& run) const {
  const Library* const library = libraries_.at(run.fidelity).get();
  if (library == nullptr) throw std::logic_error("this fidelity's simulator is not a plugin");
  const auto start = std::chrono::steady_clock::now();
  RunResult result = PluginCall(*library->plugin, simulation_, run).execute(run);
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return result;
}

}  // namespace sonde
