// The objectives under `minimize` and `maximize`, and the bounds under `subject_to`.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/goals/kind.h"
#include "sonde/optimize/pareto/hypervolume.h"
#include "sonde/space/expression.h"

namespace sonde {
namespace {

struct Inequalities {
  std::vector<std::string> terms;
  /// For each sign between two terms, whether it is < or <=.
  std::vector<bool> ascending;
};

Inequalities split_inequalities(std::string_view text) {
  constexpr auto kSigns = std::to_array<Named<bool>>(
      {{"<=", true}, {">=", false}, {"<", true}, {">", false}, {"≤", true}, {"≥", false}});
  Inequalities split{{""}, {}};
  while (!text.empty()) {
    const auto* sign = std::find_if(kSigns.begin(), kSigns.end(), [&](const auto& entry) {
      return text.starts_with(entry.name);
    });
    if (sign == kSigns.end()) {
      if (text[0] != '`') split.terms.back() += text[0];
      text.remove_prefix(1);
    } else {
      split.ascending.push_back(sign->value);
      split.terms.emplace_back();
      text.remove_prefix(sign->name.size());
    }
  }
  for (std::string& term : split.terms) term = std::string(trim(term));
  return split;
}

// "wait <= 25", "25 >= wait" or "5 <= wait <= 25".
void read_constraint(const Node& node, const GoalSymbols& symbols,
                     std::vector<Constraint>& constraints) {
  const Inequalities split = split_inequalities(node.text());
  const std::vector<std::string>& names = symbols.outputs;
  const auto fail_form = [&] {
    node.fail(
        fmt::format("expected a bound on one output, such as \"{} <= 25\"; the outputs are: "
                    "{}. A condition on factors goes in `restrictions`",
                    find_nearest_word(split.terms[0], names), make_printable(join(names), 400)));
  };
  if (split.ascending.empty()) fail_form();
  for (std::size_t i = 0; i < split.ascending.size(); ++i) {
    const bool on_left = std::find(names.begin(), names.end(), split.terms[i]) != names.end();
    const std::string& name = split.terms[on_left ? i : i + 1];
    const std::string& formula = split.terms[on_left ? i + 1 : i];
    const auto output = std::find(names.begin(), names.end(), name);
    if (output == names.end()) fail_form();
    const double bound =
        node.with_error_location([&] { return Expression(formula, {}, symbols.constants)({}); });
    if (!std::isfinite(bound)) fail_form();
    const bool is_upper_bound = split.ascending[i] == on_left;
    const std::string text =
        split.ascending.size() == 1
            ? node.text()
            : fmt::format("{} {} {}", name, is_upper_bound ? "<=" : ">=", formula);
    constraints.push_back(
        {text, static_cast<std::size_t>(output - names.begin()), is_upper_bound, bound});
  }
}

}  // namespace

std::vector<Objective> read_objectives(const Node& section, const GoalSymbols& symbols) {
  std::vector<Objective> objectives;
  for (const Node& key : section.entries()) {
    if (key.is_null() || (key.key() != "minimize" && key.key() != "maximize")) continue;
    if (key.items().empty()) key.fail("the list is empty; name an output, or remove the key");
    for (const Node& name : key.items()) {
      const std::size_t output = name.choice(symbols.outputs);
      if (std::ranges::count(objectives, output, &Objective::output) > 0) {
        name.fail(
            fmt::format("'{}' is an objective already; name it once", make_printable(name.text())));
      }
      if (objectives.size() == kMaxObjectives) {
        name.fail(fmt::format("the limit is {} objectives; bound the others with `subject_to`",
                              kMaxObjectives));
      }
      objectives.push_back({key.key() == "minimize" ? Sense::minimize : Sense::maximize, output});
    }
  }
  return objectives;
}

std::vector<Constraint> read_constraints(const Node& section, const GoalSymbols& symbols) {
  std::vector<Constraint> constraints;
  if (const Node* bounds = section.find("subject_to")) {
    for (const Node& bound : bounds->items()) read_constraint(bound, symbols, constraints);
  }
  return constraints;
}

}  // namespace sonde
