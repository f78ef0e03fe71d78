#include "sonde/commands/shared/run_requirements.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/validation/validation.h"
#include "sonde/base/text.h"
#include "sonde/model/predict/statistics/required_runs.h"

namespace sonde::commands {

Section make_run_requirements(const StudyConfig& config) {
  Section section{.data = {{"required_runs", Json::object()}}};
  // The model is integrated over random factors, so their tails need no runs of their own.
  if (config.space.has_random_factors() || config.is_deterministic()) return section;
  const auto add = [&](const std::string& key, const std::string& subject, double probability) {
    const double runs = count_required_runs(probability);
    const auto& budget = config.policy.budget.runs;
    section.add_finding(
        fmt::format(
            "{} needs about {} or more, so that a few fall in its tail{}.", subject,
            format_count(runs, "run"),
            budget && static_cast<double>(*budget) < runs
                ? "; the budget is only " + format_count(static_cast<double>(*budget), "run")
                : ""),
        {{"required_runs", {{key, static_cast<std::int64_t>(std::min(runs, 1e18))}}}});
  };
  for (const DerivedOutput& output : config.derived) {
    if (output.includes_noise && output.level > 0)
      add(output.name,
          fmt::format("{}, at the {} quantile,", make_printable(output.name),
                      format_number(output.level)),
          output.level);
  }
  for (const Constraint& limit : config.policy.goal->constraints()) {
    const std::size_t measured = config.outputs.size();
    const bool is_probability =
        limit.output < measured
            ? config.outputs[limit.output].domain.type == OutputType::binary
            : config.derived[limit.output - measured].kind == Statistic::Kind::probability;
    if (is_probability && bounds_rare_event(limit))
      add(limit.text, "Confirming " + make_printable(limit.text), limit.bound);
  }
  return section;
}

}  // namespace sonde::commands
