#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/commands/check/check_study.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/space/marginal.h"
#include "sonde/stats/distributions.h"

namespace sonde::commands {
namespace {

void add_last_lines(TextRows& rows, std::string label, std::string_view text) {
  constexpr std::size_t kLines = 8;
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find('\n')));
    text.remove_prefix(std::min(lines.back().size() + 1, text.size()));
  }
  if (lines.size() > kLines) {
    lines.erase(lines.begin(), lines.end() - kLines);
    lines.insert(lines.begin(), "...");
  }
  for (const std::string_view line : lines) {
    std::string spaced(line);
    std::ranges::replace(spaced, '\t', ' ');
    rows.push_back({std::exchange(label, ""), make_printable(spaced, 1000)});
  }
}

std::string describe_measurement(const OutputOptions& output, const Measurement& read) {
  std::string text = fmt::format("{} = {}", output.name, format_number(read.value));
  if (!output.per.empty())
    text += fmt::format(" per {} {}", format_number(read.weight), output.per);
  if (!std::isnan(read.variance)) {
    text += fmt::format(", standard error {:.3g}", std::sqrt(read.variance));
  }
  if (output.series) {
    text +=
        fmt::format(" ({}, warm-up {}, batches of {}{})", pluralize(read.series_length, "value"),
                    read.series_warmup, read.series_batch,
                    read.series_too_short ? "; too short for its autocorrelation" : "");
  }
  return text;
}

std::string describe_source(const sim::SourceLocation& source) {
  std::string location = source.file.empty() ? "stdout" : source.file;
  if (source.line > 0) location += fmt::format(", line {}", source.line);
  std::string text = source.text;
  std::ranges::replace(text, '\t', ' ');
  return make_printable(text.empty() ? location : location + ": " + text, 1000);
}

/// The quantiles of each uncertain factor, so that a wrong parameter shows.
std::string describe_distributions(const Space& space, Json& data) {
  constexpr std::array kLevels{0.001, 0.025, 0.5, 0.975, 0.999};
  TextRows rows{{"factor", "mean", "sd", "0.1%", "2.5%", "50%", "97.5%", "99.9%", "distribution"}};
  std::string level_lines;
  for (const Factor& factor : space.factors) {
    if (!factor.is_uncertain()) continue;
    const Marginal& marginal = *factor.distribution;
    Json& json = data["distributions"][factor.name];
    if (factor.is_qualitative()) {
      std::vector<std::string> parts;
      for (const std::string& level : factor.levels) {
        const double probability = std::exp(marginal.compute_log_density(1.0 * parts.size()));
        json["probabilities"][level] = probability;
        parts.push_back(fmt::format("{} {:.4g}%", make_printable(level), 100 * probability));
      }
      level_lines += fmt::format("  {}: {}\n", make_printable(factor.name), join(parts));
      continue;
    }
    json = {{"description", marginal.description}, {"mean", marginal.mean}, {"sd", marginal.sd}};
    // At least three digits of the sd.
    const double digits =
        std::clamp(4 + std::log10(std::abs(marginal.mean) / (marginal.sd + 1e-300)), 5.0, 12.0);
    const auto format_value = [&](double value) {
      return fmt::format("{:.{}g}", value, static_cast<int>(digits));
    };
    rows.push_back({make_printable(factor.name), format_value(marginal.mean),
                    fmt::format("{:.4g}", marginal.sd)});
    for (const double level : kLevels) {
      const double value = factor.snap(marginal.to_value(normal_quantile(level)));
      json["quantiles"][format_number(level)] = value;
      rows.back().push_back(format_value(value));
    }
    rows.back().push_back(marginal.description);
  }
  const std::string text = (rows.size() > 1 ? align_columns(rows, 2) : "") + level_lines;
  return text.empty() ? "" : "\nThe uncertain factors and their quantiles:\n" + text;
}

std::string describe_valid(const StudyConfig& config) {
  std::string text =
      fmt::format("The study '{}' is valid: {} and {}.\n", make_printable(config.name),
                  pluralize(std::ssize(config.space.factors), "factor"),
                  pluralize(std::ssize(config.outputs), "output"));
  if (!config.has_simulator()) {
    text += "It has no simulator to try: drive it with `sonde ask` and `sonde tell`.\n";
  } else if (config.executor.kind == ExecutorKind::slurm) {
    text += "The trial runs on this machine, not through Slurm.\n";
  }
  return text;
}

std::string describe_trial(const StudyConfig& config, const Run& run, const sim::Attempt& attempt) {
  const RunResult& result = attempt.result;
  TextRows rows;
  add_last_lines(rows, "command", attempt.command);
  add_last_lines(rows, "input", attempt.request);
  add_last_lines(rows, "folder", attempt.kept_directory.string());
  add_last_lines(rows, "stdout", attempt.stdout_tail);
  add_last_lines(rows, "stderr", attempt.stderr_tail);
  for (std::size_t i = 0; i < result.outputs.size(); ++i) {
    rows.push_back(
        {i == 0 ? "read" : "", describe_measurement(config.outputs[i], result.outputs[i])});
    if (const auto source = attempt.sources.find(config.outputs[i].name);
        source != attempt.sources.end()) {
      rows.push_back({"", "  from " + describe_source(source->second)});
    }
  }
  add_last_lines(rows, "failed",
                 result.cause + (result.detail.empty() ? "" : "\n" + result.detail));
  rows.push_back({"time", fmt::format("{:.3g} s", result.seconds)});

  const std::string& fidelity = config.fidelities[run.fidelity].name;
  return fmt::format("\nA run at {}{}, with seed {}:\n{}",
                     make_printable(config.space.describe(run.point), 1000),
                     fidelity.empty() ? "" : ", fidelity " + make_printable(fidelity), run.seed,
                     align_columns(rows, 2));
}

Json make_trial_json(const StudyConfig& config, const Run& run, const sim::Attempt& attempt) {
  const RunResult& result = attempt.result;
  Json json{{"factors", make_point_json(config.space, run.point)},
            {"seed", run.seed},
            {"seconds", result.seconds}};
  if (config.has_fidelities()) json["fidelity"] = config.fidelities[run.fidelity].name;
  for (std::size_t i = 0; i < result.outputs.size(); ++i) {
    json["outputs"][config.outputs[i].name] = result.outputs[i].value;
  }
  for (const auto& [name, source] : attempt.sources) {
    json["sources"][name] = {{"file", source.file.empty() ? Json() : Json(source.file)},
                             {"line", source.line == 0 ? Json() : Json(source.line)},
                             {"text", source.text}};
  }
  return json;
}

Result run_check(const Arguments& arguments, const Session& session) {
  Json data{{"trials", Json::array()}};
  CheckOptions options{.once = arguments.has("once")};
  options.on_valid = [&](const StudyConfig& config) {
    session.print(describe_valid(config) + describe_distributions(config.space, data));
  };
  options.on_run = [&](const StudyConfig& config, const Run& run, const sim::Attempt& attempt) {
    session.print(describe_trial(config, run, attempt));
    data["trials"].push_back(make_trial_json(config, run, attempt));
  };
  const CheckSummary summary = check_study(get_study_source(arguments), options, session.warn);

  data.update({{"follows_seed", summary.follows_seed}, {"duration", Json()}});
  std::string text = summary.follows_seed || summary.duration ? "\n" : "";
  if (summary.follows_seed) text += "Runs repeat exactly, and replications differ.\n";
  if (const auto& duration = summary.duration) {
    const std::string min = format_duration(duration->min_seconds);
    const std::string max = format_duration(duration->max_seconds);
    text +=
        fmt::format("Estimated duration: {} of simulation with {}, plus the time for fitting.\n",
                    min == max ? min : min + " to " + max, pluralize(duration->jobs, "job"));
    if (constexpr double kIdleBelow = 0.8; duration->busy < kIdleBelow) {
      text += fmt::format(
          "That counts idle slots: they would be {:.0f}% busy. Batches are planned to fill "
          "executor.jobs in the study file, unless design.batch is set.\n",
          100 * duration->busy);
    }
    data["duration"] = {{"least_seconds", duration->min_seconds},
                        {"most_seconds", duration->max_seconds},
                        {"jobs", duration->jobs},
                        {"busy", duration->busy}};
  }
  return {.text = make_constant_text(std::move(text)), .data = make_constant_data(std::move(data))};
}

}  // namespace

Command check_command() {
  return {.name = "check",
          .topic = Topic::set_up,
          .summary = "Validate a study and try its simulator",
          .description =
              "Validates the study, makes a trial run at each fidelity on this machine, and shows "
              "the command line, what it printed, and the line from which each output was read. It "
              "warns of factors that reach the simulator nowhere and misspelt "
              "placeholders, and estimates how long the study will take. If a run takes under 30 "
              "seconds, more are made, to warn of a simulator that ignores its seed and of outputs "
              "that never change. Nothing is stored. The exit code is 3 if a trial run fails.",
          .operands = {make_study_operand()},
          .options = make_study_options({
              {"once", "", "make no further runs to test the seed and the outputs"},
              {"budget", "RUNS", "the runs to estimate for, in place of budget.runs"},
              {"jobs", "N", "the jobs to estimate for, in place of executor.jobs", 'j'},
          }),
          .examples = {{"sonde check study.yaml", "Try a new study before running it."},
                       {"sonde check study.yaml --set simulator.keep_folders=all",
                        "Keep the trial's directory, to look at the filled templates."}},
          .run = run_check};
}

}  // namespace sonde::commands
