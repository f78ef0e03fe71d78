// `methods`: for each, where its runs come from and how they are modelled.
#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/experiment/sections.h"

namespace sonde::experiment {
namespace {

PlanBlock read_block(Node document, const Node& node, const StudyConfig& study) {
  node.allow_keys({"grid", "at", "uniform", "file", "fidelity", "replications", "outputs"});
  PlanBlock block{.points = read_points(node, study),
                  .fidelity = study.space.top_fidelity(),
                  .replications = node.at("replications").count(),
                  .study = study};
  if (block.points.empty()) node.fail("say where to run, with `grid`, `at`, `uniform` or `file`");
  if (block.points.size() * block.replications > kMaxPlannedRuns) {
    node.fail(fmt::format("this makes over {} runs; plan fewer", kMaxPlannedRuns));
  }
  if (const Node* fidelity = node.find("fidelity")) {
    if (!study.has_fidelities()) fidelity->fail("the study has no `fidelities`; remove this key");
    block.fidelity = static_cast<int>(fidelity->choice(study.fidelity_names()));
  }
  if (const Node* outputs = node.find("outputs")) {
    outputs->allow_keys(study.output_names());
    for (const Node& entry : outputs->entries()) document.set_path("outputs." + entry.key(), entry);
    block.study = read_embedded_study(document, study.directory);
  }
  // Only the block's own fidelity matters, so that plans which differ in another can share it.
  if (const Node* fidelities = document.find("fidelities")) {
    document.set("fidelities", Node(fidelities->items()[block.fidelity]));
  }
  block.key = compute_fingerprint(
      document, {"seed", "factors", "outputs", "simulator", "fidelities"},
      fmt::format("{} {} {} {}", block.fidelity, block.replications,
                  study.policy.design.common_random_numbers, format_points(block.points)),
      &study);
  return block;
}

bool is_adaptive(const Node& document, const StudyConfig& study) {
  return !document.find("plan") && study.policy.design.criterion != Criterion::none;
}

std::shared_ptr<const Design> read_design(Node document, const StudyConfig& study,
                                          std::shared_ptr<const Design> budget_of) {
  Design design{.study = study, .budget_of = std::move(budget_of)};
  if (const Node* plan = document.find("plan")) {
    if (plan->items().empty()) plan->fail("the plan is empty; add a block, or remove the key");
    for (const Node& block : plan->items()) {
      design.plan.push_back(read_block(document, block, study));
      design.key += design.plan.back().key;
    }
    return std::make_shared<const Design>(std::move(design));
  }
  if (!is_adaptive(document, study)) {
    // These runs do not depend on the model, so methods that differ only in `model` share them.
    document.erase("model");
    design.study = read_embedded_study(document, study.directory);
  } else if (!design.budget_of && !study.policy.budget.any()) {
    document.fail(
        "an adaptive design needs a `budget`, such as {runs: 100}; or set "
        "design.criterion to none");
  }
  design.key = compute_fingerprint(parse_yaml(design.study.text, "study"),
                                   {"seed", "factors", "restrictions", "outputs", "simulator",
                                    "fidelities", "budget", "stop", "goal", "design", "model"},
                                   design.budget_of ? design.budget_of->key : "", &design.study);
  return std::make_shared<const Design>(std::move(design));
}

const Method& find_method(const Node& reference, std::span<const Method> earlier) {
  std::vector<std::string> names;
  for (const Method& method : earlier) names.push_back(method.name);
  if (names.empty()) reference.fail("this must name an earlier method; move that one up");
  return earlier[reference.choice(names)];
}

/// The design of the earlier method that `reference` names; null if `reference` is.
std::shared_ptr<const Design> find_design(const Node* reference, std::span<const Method> earlier) {
  return reference == nullptr ? nullptr : find_method(*reference, earlier).design;
}

void require_lengthscales(const Node& error_node, const ModelOptions& model) {
  if (model.is_regression() || model.kernel == KernelKind::automatic || model.joint_outputs) {
    error_node.fail("this needs a kriging model of one output with a named `model.kernel`");
  }
}

void read_lengthscale_source(const Node& reference, std::span<const Method> earlier,
                             Method& method) {
  const Method& source = find_method(reference, earlier);
  require_lengthscales(reference, method.study.model);
  require_lengthscales(reference, source.study.model);
  if (source.study.model.kernel != method.study.model.kernel) {
    reference.fail("length-scales are not comparable between kernels; give both the same one");
  }
  if (method.exact == Exact::lengthscales || source.exact != Exact::nothing ||
      source.lengthscales_of || method.separate) {
    reference.fail(
        "length-scales must come from one plain fit to the runs; remove `exact` and `separate`, "
        "and name a method that estimates its own");
  }
  method.lengthscales_of = source.study.model;
  method.key += source.key;
}

void read_fit_options(const Node& document, Method& method) {
  const StudyConfig& study = method.study;
  if (const Node* separate = document.find("separate")) {
    method.separate = separate->choice(study.factor_names());
    if (!study.space.factors[*method.separate].is_qualitative() || study.space.size() == 1) {
      separate->fail("name a qualitative factor, and one that is not the only factor");
    }
  }
  if (const Node* exact = document.find("exact")) {
    method.exact = exact->choice(kExacts);
    if (method.exact == Exact::lengthscales) require_lengthscales(*exact, study.model);
  }
  if (const Node* variance = document.find("variance")) {
    method.variance = variance->choice(kVarianceKinds);
  }
  if (const Node* optimum = document.find("optimum")) {
    optimum->allow_keys({"feasibility", "caution"});
    if (const Node* caution = optimum->find("caution")) method.optimum.caution = caution->number();
    if (const Node* feasibility = optimum->find("feasibility")) {
      method.optimum.feasibility = feasibility->positive();
      if (method.optimum.feasibility >= 1) feasibility->fail("give a probability below 1");
    }
  }
}

Method read_method(const Node& node, const Variant& variant, const Setting& setting,
                   std::span<const Method> earlier) {
  const Node& document = variant.document;
  Method method{.name = format_labelled_name(node.at("name").text(), variant.label),
                .base_name = node.at("name").text(),
                .repeats = node.find("repeats") ? node.at("repeats").count() : kMaxRepeats,
                .study = read_embedded_study(document, setting.truth.study.directory)};
  if (std::ranges::count(earlier, method.name, &Method::name)) {
    node.at("name").fail("two methods of one setting have this name; rename one");
  }
  if (method.study.output_names() != setting.outputs()) {
    node.fail("a method cannot add, drop or reorder outputs; list the same ones");
  }
  if (!method.study.derived.empty()) {
    node.fail("an experiment compares the simulator's own outputs; remove the derived ones");
  }
  if (const Node* same_data = node.find("same_data_as")) {
    method.design = find_design(same_data, earlier);
    // The runs' fidelities are the other method's.
    method.study.space = method.design->study.space;
    method.study.fidelities = method.design->study.fidelities;
  } else {
    method.design =
        read_design(document, method.study, find_design(node.find("same_budget_as"), earlier));
    method.adaptive = is_adaptive(document, method.study);
  }
  read_fit_options(document, method);
  method.key =
      compute_fingerprint(document,
                          {"restrictions", "fidelities", "model", "goal", "design", "separate",
                           "exact", "variance", "optimum", "check", "metrics", "plots"},
                          method.design->key + setting.truth.key + format_points(setting.check));
  if (const Node* source = node.find("lengthscales_of"))
    read_lengthscale_source(*source, earlier, method);
  return method;
}

bool applies_to_setting(const Node& method, std::span<const std::string> names) {
  const Node* settings = method.find("settings");
  return settings == nullptr || std::ranges::any_of(settings->items(), [&](const Node& item) {
           return std::ranges::count(names, item.text()) > 0;
         });
}

}  // namespace

std::vector<Method> read_methods(const Node& document, const Node& methods,
                                 std::span<const std::string> names, const Setting& setting) {
  const auto keys =
      append_keys(get_method_keys(), {"name", "repeats", "settings", "sweep", "same_data_as",
                                      "same_budget_as", "lengthscales_of"});
  std::vector<Method> result;
  for (const Node& node : methods.items()) {
    node.allow_keys(keys);
    if (node.find("same_data_as") && node.find("same_budget_as")) {
      node.fail("give `same_data_as` or `same_budget_as`, not both");
    }
    if (!applies_to_setting(node, names)) continue;
    Node merged = document;
    merged.merge(node);
    for (const Variant& variant : expand_sweep(merged, node.find("sweep"), get_method_keys())) {
      if (result.size() == kMaxCases)
        node.fail(fmt::format("there are over {} methods", kMaxCases));
      result.push_back(read_method(node, variant, setting, result));
    }
  }
  return result;
}

}  // namespace sonde::experiment
