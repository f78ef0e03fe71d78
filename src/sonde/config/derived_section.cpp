// The outputs that are computed from others.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/base/text.h"
#include "sonde/config/fingerprint.h"
#include "sonde/config/sections.h"
#include "sonde/model/derived/terms.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

using Kind = Statistic::Kind;

struct Definition {
  std::string_view key;
  Kind kind;
  /// The key that holds its formula.
  std::string_view formula;
};
constexpr Definition kDefinitions[] = {{"quantile", Kind::quantile, "of"},
                                       {"tail_mean", Kind::tail_mean, "of"},
                                       {"sd", Kind::sd, "sd"},
                                       {"probability", Kind::probability, "probability"},
                                       {"formula", Kind::mean, "formula"}};

const Definition* find_definition(const Node& node) {
  if (!node.is_map()) return nullptr;
  for (const Definition& definition : kDefinitions) {
    if (node.find(definition.key)) return &definition;
  }
  return node.find("of") ? &kDefinitions[0] : nullptr;
}

double read_level(const Node& node, std::string_view key) {
  const Node* value_node = node.find(key);
  if (!value_node) node.fail("`of` goes with a level, as in {quantile: 0.95, of: wait}");
  const double level = value_node->number();
  if (level > 0 && level < 1) return level;
  value_node->fail(fmt::format("a level lies between 0 and 1, such as 0.95{}",
                               level > 1 && level < 100
                                   ? fmt::format("; for this percentile write {:.10g}", level / 100)
                                   : ", and is neither"));
}

void check_keys(const Node& node, const Definition& definition) {
  for (const Node& entry : node.entries()) {
    if (entry.key() == definition.key || entry.key() == definition.formula ||
        entry.key() == "include_noise")
      continue;
    entry.fail(
        fmt::format("an output with `{}` is computed from others, and takes no `{}`; remove it",
                    definition.key, make_printable(entry.key())));
  }
  if (!node.find(definition.formula)) {
    node.fail(fmt::format("say which output it is a {} of, as in {{{}: 0.95, of: wait}}",
                          definition.kind == Kind::quantile ? "quantile" : "tail mean",
                          definition.key));
  }
}

std::string describe_statistic(Kind kind, double level, const std::string& formula) {
  if (kind == Kind::quantile) {
    return fmt::format("The value that {} stays below in {:.10g}% of runs.", formula, 100 * level);
  }
  if (kind == Kind::tail_mean) {
    return fmt::format("The mean of {} in the {} {:.10g}% of runs.", formula,
                       level < 0.5 ? "lowest" : "highest", 100 * std::min(level, 1 - level));
  }
  if (kind == Kind::sd) return fmt::format("The standard deviation of {} between runs.", formula);
  if (kind == Kind::probability) return fmt::format("The probability that a run has {}.", formula);
  return fmt::format("The mean of {}.", formula);
}

/// Compiles each formula, inlining the derived outputs that it references.
class DerivedReader {
 public:
  DerivedReader(const Node& outputs, const StudyConfig& config)
      : config_(config), variables_{config.space.factors} {
    for (const OutputOptions& output : config.outputs) variables_.factors.push_back({output.name});
    first_derived_ = variables_.size();
    for (const Node& node : outputs.entries()) {
      if (!find_definition(node)) continue;
      nodes_.push_back(&node);
      variables_.factors.push_back({node.key()});
    }
  }

  std::vector<DerivedOutput> read_all() {
    std::vector<DerivedOutput> outputs;
    outputs.reserve(nodes_.size());
    for (std::size_t k = 0; k < nodes_.size(); ++k) outputs.push_back(read(k));
    return outputs;
  }

 private:
  const DerivedOutput& read(std::size_t k) {
    if (const auto match = compiled_.find(k); match != compiled_.end()) return match->second;
    const Node& node = *nodes_[k];
    const Definition& definition = *find_definition(node);
    const double level = definition.formula == "of" ? read_level(node, definition.key) : kNaN;
    check_keys(node, definition);
    const Node& text = node.at(definition.formula);
    DerivedOutput output{
        node.key(),
        definition.kind,
        level,
        compile(text),
        fmt::format("{}: {} {}({})", node.key(), definition.key, level, text.text()),
        describe_statistic(definition.kind, level, text.text())};
    read_key(node, "include_noise", output.includes_noise);
    if (!output.includes_noise) {
      output.key += " without noise";
      output.definition += " The noise is left out.";
    }
    stack_.push_back(node.key());
    for (const std::size_t variable : output.formula.factors()) {
      if (variable < first_derived_) continue;
      const DerivedOutput& inner = read_referenced(variable - first_derived_, text);
      output.formula = text.with_error_location(
          [&] { return output.formula.substitute(variable, inner.formula); });
      output.key += " with " + compute_fingerprint(inner.key);
    }
    stack_.pop_back();
    check(output, text);
    return compiled_.emplace(k, std::move(output)).first->second;
  }

  /// An output may have a name that a formula could give only in backticks.
  Expression compile(const Node& text) const {
    const std::string& tokens = read_formula(text);
    const std::string formula = variables_.find(tokens) ? "`" + tokens + "`" : tokens;
    return text.with_error_location(
        [&] { return Expression(formula, variables_, config_.get_constants()); });
  }

  const DerivedOutput& read_referenced(std::size_t k, const Node& text) {
    const std::string& name = nodes_[k]->key();
    if (const auto first = std::ranges::find(stack_, name); first != stack_.end()) {
      std::vector<std::string> cycle(first, stack_.end());
      cycle.push_back(name);
      text.fail(fmt::format("outputs are computed from each other in a cycle, {}; break it",
                            make_printable(join(cycle, " -> "), 400)));
    }
    const DerivedOutput& inner = read(k);
    if (inner.has_run_values()) return inner;
    text.fail(
        fmt::format("'{}' describes many runs, so a single run has no value of it; use the output "
                    "that it is of",
                    make_printable(name)));
  }

  void check(const DerivedOutput& output, const Node& text) const {
    constexpr std::size_t kTestPointCount = 64;
    if (output.kind == Kind::probability && !output.formula.is_condition()) {
      text.fail(fmt::format("this is a quantity, not a condition; compare it, as in \"{} > 0\"",
                            make_printable(text.text())));
    }
    if (output.kind == Kind::probability && !output.includes_noise &&
        !derived::parse_inequality(output.formula, config_.space.size())) {
      text.fail(
          "with `include_noise: false`, the condition must be one inequality; combine several as "
          "in \"min(a, b) < 0\"");
    }
    const std::vector<std::size_t> variables = output.formula.factors();
    if (!variables.empty() && variables.back() >= config_.space.size()) return;
    for (const Point& point : make_integration_points(config_.space, kTestPointCount, 0)) {
      if (std::isfinite(output.formula(point))) continue;
      text.fail(fmt::format("the formula is undefined at {}; say what it should be there with if()",
                            make_printable(config_.space.describe(point), 200)));
    }
  }

  const StudyConfig& config_;
  /// The factors, the measured outputs and the derived ones.
  Space variables_;
  std::size_t first_derived_ = 0;
  std::vector<const Node*> nodes_;
  std::map<std::size_t, DerivedOutput> compiled_;
  /// The outputs being compiled, outermost first, for cycle detection.
  std::vector<std::string> stack_;
};

}  // namespace

bool is_derived_output(const Node& node) { return find_definition(node) != nullptr; }

void read_derived_outputs(const Node& root, StudyConfig& config) {
  const Node& outputs = root.at("outputs");
  if (outputs.is_map()) config.derived = DerivedReader(outputs, config).read_all();
  const Node* goal = root.find("goal");
  for (const char* key : {"minimize", "maximize"}) {
    const Node* objectives = goal && goal->is_map() ? goal->find(key) : nullptr;
    if (!objectives || objectives->is_map()) continue;
    for (const Node& name : objectives->items()) {
      if (name.is_scalar())
        name.with_error_location([&] { config.add_factor_output(name.text()); });
    }
  }
}

}  // namespace sonde
