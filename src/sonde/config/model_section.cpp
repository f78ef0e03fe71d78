// `model`.
#include "sonde/config/sections.h"
#include "sonde/model/fit/fit.h"
#include "sonde/space/expression.h"

namespace sonde {
namespace {

void read_fixed(const Node& section, const StudyConfig& config, FixedHyperparameters& fixed) {
  section.allow_keys({"variance", "lengthscales", "nugget", "power"});
  read_key(section, "variance", fixed.variance);
  read_key(section, "power", fixed.power);
  if (const Node* nugget = section.find("nugget")) {
    fixed.nugget = nugget->number();
    if (*fixed.nugget < 0) nugget->fail("a nugget is a variance; give 0 or more");
  }
  if (const Node* lengthscales = section.find("lengthscales")) {
    lengthscales->allow_keys(config.factor_names());
    for (const Node& entry : lengthscales->entries()) {
      fixed.lengthscales[entry.key()] = entry.positive();
    }
  }
}

void read_basis(const Node& basis, StudyConfig& config) {
  check_limit(basis, basis.items().size(), 1000, "basis functions");
  const Expression::Constants constants = config.get_constants();
  for (const Node& term : basis.items()) {
    const std::string& text = read_formula(term);
    config.model.basis.push_back({text, term.with_error_location([&] {
                                    return Expression(text, config.space, constants);
                                  })});
  }
}

}  // namespace

void read_model(const Node& root, StudyConfig& config) {
  ModelOptions& model = config.model;
  if (const Node* section = root.find("model")) {
    section->allow_keys({"kind", "kernel", "trend", "basis", "noise", "qualitative", "nugget",
                         "lengthscales", "fidelity_fit", "estimation", "levels", "weights",
                         "approximation", "joint_outputs", "fixed"});
    read_key(*section, "kind", model.kind, kModelKinds);
    read_key(*section, "kernel", model.kernel, kKernelKinds);
    read_key(*section, "trend", model.trend, kTrendKinds);
    read_key(*section, "noise", model.noise, kNoiseKinds);
    read_key(*section, "qualitative", model.qualitative, kQualitativeKinds);
    read_key(*section, "nugget", model.nugget, kNuggetKinds);
    read_key(*section, "lengthscales", model.lengthscales, kLengthscaleSearches);
    read_key(*section, "fidelity_fit", model.fidelity_fit, kFidelityFits);
    read_key(*section, "estimation", model.estimation, kEstimations);
    read_key(*section, "levels", model.levels, kLevelScales);
    read_key(*section, "weights", model.weights, kWeightings);
    read_key(*section, "approximation", model.approximation, kApproximations);
    read_key(*section, "joint_outputs", model.joint_outputs);
    if (const Node* basis = section->find("basis")) read_basis(*basis, config);
    if (const Node* fixed = section->find("fixed")) read_fixed(*fixed, config, model.fixed);
  }
  if (const auto option_error = check_model_options(config.space, model)) {
    root.fail_at(option_error->key.empty() ? "model" : "model." + option_error->key,
                 option_error->message);
  }
}

}  // namespace sonde
