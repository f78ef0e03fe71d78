// The factors as the models see them. A model scales each factor by its range, so that range is
// retained when a distribution changes, and the stored fit stays valid.
#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/config/distribution_keys.h"
#include "sonde/config/study_config.h"

namespace sonde {

Node make_fitted_node(Node node, const Factor& factor) {
  if (const Node* fitted = node.find("fitted_as"); fitted && factor.is_uncertain()) return *fitted;
  for (const std::string_view key : kDistributionKeys) node.erase(key);
  node.erase("start");
  if (!factor.is_uncertain() || factor.is_qualitative()) return node;
  Node range = Node::list();
  for (const double end : {factor.lower, factor.upper})
    range.push_back(Node::scalar(format_number(end)));
  node.set("range", std::move(range));
  if (factor.log_scale) node.set("scale", Node::scalar("log"));
  return node;
}

StudyConfig inherit_fitted_factors(StudyConfig config, const StudyConfig& stored) {
  if (std::ranges::none_of(config.space.factors, &Factor::is_uncertain)) return config;
  Node root = parse_yaml(config.text, config.name);
  const Node stored_root = parse_yaml(stored.text, stored.name);
  Node factors = root.at("factors");
  for (const Factor& previous : stored.space.factors) {
    const std::optional<std::size_t> index = config.space.find(previous.name);
    if (!index) continue;
    const Factor& factor = config.space.factors[*index];
    const Node fitted = make_fitted_node(stored_root.at("factors").at(previous.name), previous);
    Node node = factors.at(factor.name);
    node.erase("fitted_as");
    if (factor.is_uncertain() && !factor.is_qualitative() && !previous.is_qualitative() &&
        make_fitted_node(node, factor).to_yaml() != fitted.to_yaml()) {
      node.set("fitted_as", fitted);
    }
    factors.set(factor.name, std::move(node));
  }
  root.set("factors", std::move(factors));
  return root.to_yaml() == config.text ? std::move(config)
                                       : read_study_config(std::move(root), config.directory);
}

Space StudyConfig::make_model_space(std::span<const Run> runs) const {
  // A retained range is given up once a run is this many of its widths from its center.
  constexpr double kMaxDistance = 2;
  Space model_space = space;
  model_space.correlations.clear();
  for (std::size_t j = 0; j < space.size(); ++j) {
    Factor& factor = model_space.factors[j];
    const auto fitted = fitted_factors.find(factor.name);
    const auto is_near = [&](const Run& run) {
      return run.result.status != RunStatus::ok ||
             std::abs(fitted->second.to_unit(run.point[j]) - 0.5) <= kMaxDistance;
    };
    if (factor.is_uncertain() && fitted != fitted_factors.end() &&
        fitted->second.lower < fitted->second.upper &&
        !(fitted->second.log_scale && factor.lower_limit < 0) &&
        std::ranges::all_of(runs, is_near)) {
      factor = fitted->second;
      factor.name = fitted->first;
    }
    factor.distribution = nullptr;
    factor.tolerance = 0;
  }
  return model_space;
}

}  // namespace sonde
