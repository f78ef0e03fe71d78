#include <fmt/format.h>

#include <filesystem>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/command.h"
#include "sonde/config/bundled_configs.h"
#include "sonde/sim/system/named_output.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/table/encoding.h"
#include "sonde/yaml/node.h"

namespace sonde::commands {
namespace {

// A test takes the "# " off each line that shows a key, and checks that the study still loads.
constexpr std::string_view kStarterStudy =
    R"(# A sonde study. As it stands it explores a simulated queue; edit it to drive your own simulator.
# `sonde check` tries one run, and `sonde run` runs the study, or resumes it.

# What the simulator takes.
factors:
  rate: {range: [1.1, 2.0]}
  # servers: {range: [1, 8], type: integer}
  # price: {range: [5, 20], step: 0.25}
  # leak: {range: [1e-9, 1e-3], scale: log}
  # rule: {levels: [fifo, lifo, sjf]}

# Where it may be run, if not everywhere.
# restrictions: ["rate * servers >= 1.5"]

# What it prints, among any other text, as a line `wait = 1.3` or `{"wait": 1.3}`.
outputs: [wait]

# How to start one run. Each "{name}" is filled in with a factor, a parameter or the run's seed,
# from which the simulator should draw all its random numbers. No shell is involved.
simulator:
  command: [sonde-sim, mm1, --rate, "{rate}", --seed, "{seed}"]
  # parameters: {customers: 1000}
  # timeout: 10m
  # retries: 1

# When to end, at whichever comes first. Raise it later to extend the study.
budget:
  runs: 200
  # time: 8h

# End sooner, once the model's estimated error is this small.
# stop: {rmse: 0.01}

# Seek the best setting, rather than a good prediction everywhere.
# goal: {minimize: wait}

# Make several runs at once, in batches that keep them all busy.
# executor: {jobs: 4}

# The same file and seed always give the same runs.
seed: 1
)";

Result write_starter_study(const Arguments& arguments, const Session& session) {
  std::filesystem::path file = arguments.operands.empty() ? "study.yaml" : arguments.operands[0];
  const std::optional<std::string> ready = arguments.get_text("from");
  const std::string text =
      ready ? read_bytes(find_bundled_config(*ready), kMaxYamlBytes) : std::string(kStarterStudy);
  if (file == "-") return {.text = make_constant_text(text)};
  if (std::filesystem::is_directory(file)) file /= "study.yaml";
  if (std::filesystem::exists(file) && !arguments.has("force")) {
    throw InputError(fmt::format("{} exists already; name another file, or replace it with --force",
                                 make_printable(file.string())));
  }
  if (file.has_parent_path()) std::filesystem::create_directories(file.parent_path());
  sim::write_atomically(file, text);
  const std::string word = sim::quote_shell_argument(file.string());
  session.note(fmt::format("Wrote {}. Next:\n  {}", make_printable(file.string()),
                           ready && ready->starts_with("papers/")
                               ? "sonde experiment " + word
                               : fmt::format("sonde check {0}\n  sonde run {0}", word)));
  return {.data = make_constant_data({{"file", file.string()}})};
}

}  // namespace

Command init_command() {
  return {
      .name = "init",
      .topic = Topic::set_up,
      .summary = "Write a commented study file to start from",
      .description =
          "The study runs as it stands, on a bundled queue simulator. Its comments show "
          "the keys that most studies need.",
      .operands = {{"FILE", "the file to write, study.yaml by default; - for standard output",
                    true}},
      .options = {{"from", "NAME", "copy a ready file instead, such as mm1 or papers/yin-mm1"},
                  {"force", "", "replace the file if it exists"}},
      .examples = {{"sonde init", "Write study.yaml in this directory."},
                   {"sonde init shop.yaml --from inventory-optimum",
                    "Start from a ready optimisation."}},
      .run = write_starter_study,
  };
}

}  // namespace sonde::commands
