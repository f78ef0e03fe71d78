#include "sonde/sim/placeholder_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "sonde/base/text.h"
#include "sonde/sim/adapters/command_plan.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

bool is_placeholder_used(const CommandPlan& plan, const std::string& name) {
  return std::ranges::any_of(plan.get_template_texts(),
                             [&](auto text) { return uses_placeholder(text, name); });
}

// Returns the placeholder that `content` probably misspells, or an empty string. If `name` is in
// use elsewhere, a template's own {r1} or {rate*2} is not reported as a typo of {r2} or of a
// formula.
std::string suggest_placeholder(std::string_view content, const std::string& name, bool is_in_use) {
  constexpr std::size_t kCharactersPerEdit = 4;
  constexpr std::size_t kMaxTypoLength = 200;
  if (content.size() > kMaxTypoLength || content.starts_with('=')) return {};
  const std::string candidate = to_lower(trim(content));
  const std::size_t max_edit_distance =
      std::clamp<std::size_t>(name.size() / kCharactersPerEdit, 1, 2);
  const auto strip_digits = [](std::string_view text) { return strip(text, "0123456789"); };
  const bool is_distinctive =
      name.size() >= kCharactersPerEdit && strip_digits(candidate) != strip_digits(to_lower(name));
  const bool is_similar =
      candidate == to_lower(name) ||
      (is_placeholder_name(candidate) && name.size() > 1 && (is_distinctive || !is_in_use) &&
       compute_edit_distance(candidate, to_lower(name)) <= max_edit_distance);
  if (is_similar) return name;
  const bool is_formula = contains_identifier(content, name) &&
                          (!is_in_use || content.starts_with(name + ':')) &&
                          content.find_first_of("\"\n;") == std::string_view::npos;
  return is_formula ? "= " + std::string(trim(content)) : "";
}

}  // namespace

bool receives_seed(const Simulation& simulation, const SimulatorOptions& simulator) {
  if (simulator.kind != SimulatorKind::command) return true;
  if (simulator.protocol != Protocol::plain && simulator.dakota_seed) return true;
  return is_placeholder_used(CommandPlan(simulation, simulator), "seed");
}

std::vector<std::string> find_placeholder_warnings(const Simulation& simulation,
                                                   const SimulatorOptions& simulator) {
  constexpr std::size_t kMaxWarningCount = 10;
  std::vector<std::string> warnings;
  if (simulator.kind != SimulatorKind::command) return warnings;
  const CommandPlan plan(simulation, simulator);
  const Placeholders placeholders =
      make_run_placeholders({.factors = simulation.factors, .fidelities = {{"", simulator}}},
                            {.point = Point(simulation.factors.size())});
  std::set<std::string> unused_factors;
  for (const Factor& factor : simulation.factors) {
    if (plan.is_dakota || is_placeholder_used(plan, factor.name)) continue;
    unused_factors.insert(factor.name);
    warnings.push_back(
        fmt::format("the factor '{0}' reaches the simulator nowhere; put {{{0}}} in the command "
                    "or in a template",
                    make_printable(factor.name)));
  }

  std::set<std::string_view> reported_typos;
  const auto scan_text = [&](std::string_view text, const std::string& file_name) {
    for (const BraceSpan& braces : find_brace_spans(text)) {
      const std::string_view preceding_text =
          text.substr(0, braces.content.data() - 1 - text.data());
      if (braces.is_doubled || preceding_text.ends_with('$') ||
          placeholders.contains(braces.content))
        continue;
      for (const auto& entry : placeholders) {
        const std::string suggestion =
            suggest_placeholder(braces.content, entry.first, !unused_factors.contains(entry.first));
        if (suggestion.empty() || reported_typos.size() == kMaxWarningCount ||
            !reported_typos.insert(braces.content).second)
          continue;
        warnings.push_back(fmt::format(
            "{}: {{{}}} names nothing of sonde's, so it stays as it is; did you mean {{{}}}?",
            file_name.empty() ? "in the command"
                              : fmt::format("{}, line {}", file_name,
                                            std::ranges::count(preceding_text, '\n') + 1),
            make_printable(braces.content), make_printable(suggestion)));
      }
    }
  };
  for (const std::string& argument : simulator.command) scan_text(argument, "");
  for (const Template& input_template : plan.templates)
    scan_text(input_template.text, input_template.relative_path);
  if (plan.stdin_template) scan_text(plan.stdin_template->text, plan.stdin_template->relative_path);
  return warnings;
}

}  // namespace sonde::sim
