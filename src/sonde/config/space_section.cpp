// `factors` and `restrictions`.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "sonde/base/text.h"
#include "sonde/config/distribution_keys.h"
#include "sonde/config/sections.h"
#include "sonde/space/expression.h"

namespace sonde {
namespace {

constexpr auto kNumericTypes = std::to_array<Named<FactorKind>>(
    {{"continuous", FactorKind::continuous}, {"integer", FactorKind::integer}});
constexpr auto kLogScales = std::to_array<Named<bool>>({{"linear", false}, {"log", true}});

// Doubles cannot represent consecutive integers above this.
constexpr double kMaxDistinctValues = 0x1p53;

void check_range(const Node& range, const Factor& factor) {
  if (factor.log_scale && factor.lower <= 0) {
    range.fail("a factor with `scale: log` needs a range above 0; raise the lower end");
  }
  if (!std::isfinite(factor.log_scale ? factor.upper / factor.lower
                                      : factor.upper - factor.lower)) {
    range.fail("the range is too wide for arithmetic; narrow it");
  }
  if (factor.kind != FactorKind::integer) return;
  for (const double end : {factor.lower, factor.upper}) {
    if (end != std::trunc(end) || std::abs(end) > kMaxDistinctValues) {
      range.fail(
          fmt::format("an integer factor needs whole ends of at most 2^53, not {}; change "
                      "that, or drop `type: integer`",
                      format_number(end)));
    }
  }
}

void read_step(const Node& step, Factor& factor) {
  factor.step = step.positive();
  if (factor.kind == FactorKind::integer && factor.step != std::trunc(factor.step)) {
    step.fail("an integer factor needs a whole step; change it, or drop `type: integer`");
  }
  if (factor.lower < factor.upper && factor.value_count() < 2) {
    step.fail("the step is larger than the range; make it smaller");
  }
  if (std::max(std::abs(factor.lower), std::abs(factor.upper)) / factor.step > kMaxDistinctValues) {
    step.fail("the step is too small to tell values apart; remove it for a continuous factor");
  }
}

// A level that no group lists is a group of its own.
void read_groups(const Node& groups, Factor& factor) {
  factor.groups.assign(factor.levels.size(), -1);
  int count = 0;
  for (const Node& group : groups.is_map() ? groups.entries() : groups.items()) {
    if (!group.is_list() || group.items().empty()) {
      group.fail("expected a list of levels for each group, as in [[a, b], [c, d]]");
    }
    for (const Node& level : group.items()) {
      int& slot = factor.groups[level.choice(factor.levels)];
      if (slot >= 0) level.fail("this level is in a group already; keep it in one");
      slot = count;
    }
    ++count;
  }
  for (int& slot : factor.groups) {
    if (slot < 0) slot = count++;
  }
}

void read_levels(const Node& node, Factor& factor) {
  reject_keys(node,
              {"type", "step", "scale", "distribution", "mean", "sd", "mode", "quantiles",
               "tolerance", "limits"},
              "range");
  const Node& levels = node.at("levels");
  if (!levels.is_list() || levels.items().empty()) {
    levels.fail("expected a list of levels, such as [fifo, lifo]");
  }
  check_limit(levels, levels.items().size(), kMaxLevels, "levels");
  factor.kind = FactorKind::qualitative;
  factor.levels = read_strings(levels);
  std::set<std::string> seen;
  for (const Node& level : levels.items()) {
    if (trim(level.text()).empty()) level.fail("a level cannot be empty; give it a name");
    if (!seen.insert(level.text()).second) {
      level.fail(fmt::format("duplicate level '{}'; list it once", make_printable(level.text())));
    }
  }
  read_key(node, "ordered", factor.ordered);
  if (const Node* groups = node.find("groups")) read_groups(*groups, factor);
}

double read_start(const Node& start, const Factor& factor) {
  if (factor.is_qualitative()) return static_cast<double>(start.choice(factor.levels));
  const double value = start.number();
  if (const auto error = check_factor_value(factor, value)) start.fail(*error);
  return factor.snap(value);
}

// All chosen factors need a `start` if any has one, except those with a single value.
void read_starts(const Node& factors, Space& space) {
  const std::span<const Node> nodes = factors.entries();
  const auto has_start = [](const Node& node) { return node.find("start") != nullptr; };
  const Node* first = nullptr;
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    if (!has_start(nodes[j])) continue;
    space.factors[j].start = read_start(nodes[j].at("start"), space.factors[j]);
    if (!first && !space.factors[j].is_uncertain()) first = &nodes[j];
  }
  for (std::size_t j = 0; first && j < nodes.size(); ++j) {
    Factor& factor = space.factors[j];
    if (factor.start || factor.is_uncertain()) continue;
    if (factor.value_count() > 1) {
      nodes[j].fail(
          fmt::format("'{}' has a `start`, so this factor needs one too; add today's value",
                      make_printable(first->key())));
    }
    factor.start = factor.from_unit(0);
  }
}

Factor read_factor(const Node& node, SampleReader& samples) {
  constexpr std::string_view kForms = "{range: [0, 1]} or {levels: [a, b]}";
  if (!node.is_map()) {
    node.fail(fmt::format("write a factor as {}; a constant goes in simulator.parameters", kForms));
  }
  std::vector<std::string> keys{"range",   "type",   "step",  "scale", "levels",
                                "ordered", "groups", "start", "was"};
  keys.insert(keys.end(), kDistributionKeys.begin(), kDistributionKeys.end());
  node.allow_keys(keys);
  const Node* range = node.find("range");
  const bool has_levels = node.find("levels") != nullptr;
  if (range ? has_levels
            : !(has_levels || node.find("distribution") || node.find("samples") ||
                node.find("quantiles"))) {
    reject_keys(node, {"mean", "sd", "mode"}, "distribution");
    node.fail(
        fmt::format("a factor needs exactly one of `range` and `levels`: {}; or else a "
                    "`distribution` or `samples`",
                    kForms));
  }
  Factor factor{.name = node.key()};
  if (has_levels) {
    read_levels(node, factor);
    read_distribution(node, samples, factor);
    return factor;
  }
  reject_keys(node, {"ordered", "groups"}, "levels");
  read_key(node, "type", factor.kind, kNumericTypes);
  read_key(node, "scale", factor.log_scale, kLogScales);
  factor.lower = -kInfinity;
  factor.upper = kInfinity;
  if (range)
    std::tie(factor.lower, factor.upper) =
        read_interval(*range, node.find("distribution") != nullptr);
  const Node* step = node.find("step");
  if (std::isfinite(factor.lower) && std::isfinite(factor.upper)) {
    check_range(*range, factor);
    if (step) read_step(*step, factor);
  } else if (step) {
    step->fail("a step needs a `range` with two finite ends; add one");
  }
  read_distribution(node, samples, factor);
  check_range(range ? *range : node, factor);
  return factor;
}

std::string read_previous_value(const Node& previous, const Factor& factor) {
  if (factor.is_qualitative()) return factor.levels[previous.choice(factor.levels)];
  if (factor.kind == FactorKind::integer) previous.integer();
  if (factor.log_scale) previous.positive();
  previous.number();
  return previous.text();
}

}  // namespace

void read_factors(Node& root, StudyConfig& config) {
  const Node* factors = root.find("factors");
  if (!factors || !factors->is_map() || factors->entries().empty()) {
    root.fail_at("factors",
                 "a study needs one factor or more, each on an indented line under "
                 "`factors:`, such as `rate: {range: [1.1, 2.0]}`");
  }
  check_limit(*factors, factors->entries().size(), kMaxFactors, "factors");
  SampleReader samples(*factors, config.directory);
  for (const Node& node : factors->entries()) {
    if (const auto error = check_name(node.key())) node.fail(*error);
    const Factor& factor = config.space.factors.emplace_back(read_factor(node, samples));
    if (const Node* fitted = node.find("fitted_as")) {
      config.fitted_factors[factor.name] = read_factor(*fitted, samples);
    }
    if (const Node* previous = node.find("was")) {
      config.previous_values[factor.name] = read_previous_value(*previous, factor);
    }
  }
  read_starts(*factors, config.space);
  read_correlations(root, config.space);
  root.set("factors", samples.embed_values(config.space));
}

void read_restrictions(const Node& root, StudyConfig& config) {
  const Node* restrictions = root.find("restrictions");
  if (!restrictions) return;
  check_limit(*restrictions, restrictions->items().size(), kMaxRestrictions, "restrictions");
  const Expression::Constants constants = config.get_constants();
  for (const Node& node : restrictions->items()) {
    const std::string& text = read_formula(node);
    config.space.restrictions.push_back(
        node.with_error_location([&] { return make_restriction(text, config.space, constants); }));
    for (const LinearEquality& equality : config.space.restrictions.back().equalities) {
      for (std::size_t j = 0; j < config.space.size(); ++j) {
        if (equality.coefficients[j] == 0 || !config.space.factors[j].is_uncertain()) continue;
        node.fail(
            fmt::format("'{}' is uncertain, so an equality cannot hold it; remove the restriction, "
                        "and use --given to fix its value",
                        make_printable(config.space.factors[j].name)));
      }
    }
    const std::optional<Point> start = config.space.start();
    if (start && !config.space.restrictions.back().is_satisfied(*start)) {
      node.fail(fmt::format("the factors' `start` ({}) breaks this restriction; change one of them",
                            config.space.describe(*start)));
    }
  }
  config.space.solve_equalities();
}

}  // namespace sonde
