// `outputs`.
#include <fmt/format.h>

#include <cmath>
#include <set>

#include "sonde/base/text.h"
#include "sonde/config/sections.h"

namespace sonde {
namespace {

std::optional<SeriesOptions> read_series(const Node& node) {
  bool is_series = false;
  read_key(node, "series", is_series);
  for (const std::string_view key : {"warmup", "variance", "batch"}) {
    if (const Node* value = node.find(key); value && !is_series) {
      value->fail(fmt::format("'{}' is only for a series; add `series: true`, or remove it", key));
    }
  }
  if (!is_series) return std::nullopt;
  SeriesOptions series;
  read_key(node, "variance", series.estimator, kSeriesEstimators);
  if (const Node* warmup = find_unless_auto(node, "warmup")) series.warmup = warmup->integer(0);
  if (const Node* batch = find_unless_auto(node, "batch")) series.batch = batch->integer(1);
  return series;
}

OutputDomain read_domain(const Node& node, const OutputOptions& output) {
  OutputDomain domain;
  read_key(node, "type", domain.type, kOutputTypes);
  if (domain.is_integer() && (output.series || !output.per.empty())) {
    node.fail_at("type", fmt::format("{} is not a whole number; remove `type`, and give a `range`",
                                     output.series ? "the mean of a series" : "a ratio"));
  }
  const Node* range = node.find("range");
  if (!range) return domain;
  if (!range->is_list() || range->items().size() != 2) {
    range->fail("expected the least and the greatest possible value, such as [0, 1] or [0, .inf]");
  }
  domain.lower = read_range_end(range->items()[0]);
  domain.upper = read_range_end(range->items()[1]);
  if (domain.lower >= domain.upper) {
    range->fail("the first end must be below the second, as in [0, .inf]");
  }
  if (domain.is_integer() && std::ceil(domain.get_min()) >= std::floor(domain.get_max())) {
    range->fail(fmt::format("it leaves `type: {}` fewer than two values; widen it, or remove it",
                            get_enum_name(kOutputTypes, domain.type)));
  }
  return domain;
}

OutputOptions read_output(const Node& node) {
  node.allow_keys({"se", "per", "pattern", "file", "series", "warmup", "variance", "batch", "type",
                   "range", "quantile", "of", "sd", "probability", "formula", "from", "reduce",
                   "tail_mean", "include_noise"});
  if (const Node* flag = node.find("include_noise")) {
    flag->fail("this is only for a quantile, tail mean, sd or probability; move it there");
  }
  OutputOptions output{.name = node.key()};
  read_key(node, "se", output.se);
  read_key(node, "per", output.per);
  read_key(node, "pattern", output.pattern);
  read_key(node, "file", output.file);
  read_key(node, "from", output.from);
  read_key(node, "reduce", output.reduce, kReductionNames);
  output.series = read_series(node);
  output.domain = read_domain(node, output);
  if (const auto error = check_output(output)) node.fail_at(error->key, error->message);
  return output;
}

// Factors and outputs share the header of `export`, and factors share that of `predict`.
void check_output_names(const Node& node, const OutputOptions& output, const Space& space) {
  const auto check = [&](std::string_view key, const std::string& name) {
    if (const auto error = check_name(name)) node.fail_at(key, *error);
    if (space.find(name)) {
      node.fail_at(key, fmt::format("'{}' is the name of a factor too; rename one of them", name));
    }
  };
  check("", output.name);
  if (!output.se.empty()) check("se", output.se);
  for (const char* suffix : {"_mean", "_se", "_lower", "_upper", "_noise_sd"}) {
    if (space.find(output.name + suffix)) {
      node.fail(
          fmt::format("the factor '{}{}' has the name of a column that `predict` writes for "
                      "this output; rename one of them",
                      output.name, suffix));
    }
  }
}

}  // namespace

void read_outputs(const Node& root, StudyConfig& config) {
  const Node* outputs = root.find("outputs");
  std::span<const Node> nodes;
  if (outputs) nodes = outputs->is_map() ? outputs->entries() : outputs->items();
  if (nodes.empty()) {
    root.fail_at("outputs", "a study needs one output or more, such as `outputs: [wait]`");
  }
  if (outputs->is_scalar() && outputs->text().find(',') != std::string::npos) {
    outputs->fail(fmt::format("a list needs brackets: [{}]", make_printable(outputs->text())));
  }
  check_limit(*outputs, nodes.size(), kMaxOutputs, "outputs");
  std::set<std::string> seen;
  for (const Node& node : nodes) {
    if (!outputs->is_map() && node.is_map()) {
      node.fail(
          "a list holds only names; to give options, write each output as `name: {...}` with "
          "no dash in front");
    }
    if (is_derived_output(node)) {
      check_output_names(node, {node.key()}, config.space);
      continue;
    }
    OutputOptions output = outputs->is_map() ? read_output(node) : OutputOptions{node.text()};
    check_output_names(node, output, config.space);
    if (!seen.insert(output.name).second) {
      node.fail(fmt::format("duplicate output '{}'; list it once", output.name));
    }
    config.outputs.push_back(std::move(output));
  }
  if (config.outputs.empty()) {
    outputs->fail("every output is computed from others; list the simulator's too, as `wait: {}`");
  }
}

}  // namespace sonde
