// `design`, `goal`, `stop` and `budget`.
#include "sonde/config/pilot_table.h"
#include "sonde/config/sections.h"
#include "sonde/goals/goals.h"

namespace sonde {
namespace {

constexpr int kMaxLag = 1000;

void read_pilot(const Node& section, StudyConfig& config) {
  section.allow_keys({"kind", "points", "replications", "corners", "file", "table"});
  PilotOptions& pilot = config.policy.design.pilot;
  read_key(section, "kind", pilot.kind, kDesignKinds);
  read_key(section, "points", pilot.points);
  read_key(section, "replications", pilot.replications);
  read_key(section, "corners", pilot.corners);
  pilot.listed = read_listed_points(section, config);
}

void read_precision(const Node& section, PrecisionOptions& precision) {
  section.allow_keys({"relative", "confidence", "min_replications", "max_replications"});
  if (const Node* value = section.find("relative")) precision.relative = value->positive();
  if (const Node* value = section.find("confidence")) precision.confidence = value->positive();
  if (const Node* value = section.find("min_replications")) {
    precision.min_replications = value->count();
  }
  read_key(section, "max_replications", precision.max_replications);
}

void read_design(const Node& section, StudyConfig& config) {
  section.allow_keys({"pilot", "criterion", "allocation", "batch", "batch_points", "replications",
                      "candidates", "resamples", "precision", "common_random_numbers", "lag"});
  DesignOptions& design = config.policy.design;
  if (const Node* pilot = section.find("pilot")) read_pilot(*pilot, config);
  read_key(section, "criterion", design.criterion, kCriteria);
  read_key(section, "allocation", design.allocation, kAllocations);
  read_key(section, "batch", design.batch);
  read_key(section, "batch_points", design.batch_points);
  if (const Node* lag = section.find("lag")) {
    design.lag = lag->count(0, kMaxLag);
    if (design.lag > 0 && config.executor.async) {
      lag->fail(
          "cannot go with executor.async, which overlaps runs by the clock; keep the lag for a "
          "reproducible study, or else async");
    }
  }
  read_key(section, "replications", design.replications);
  read_key(section, "candidates", design.candidates, kCandidateKinds);
  if (const Node* resamples = section.find("resamples")) design.resamples = resamples->count();
  if (const Node* precision = section.find("precision"))
    read_precision(*precision, design.precision);
  read_key(section, "common_random_numbers", design.common_random_numbers);
  design.finalists_share_seeds = section.find("common_random_numbers") == nullptr;
}

void read_stop(const Node& section, StudyConfig& config) {
  section.allow_keys({"rmse", "relative_rmse", "relative_width"});
  StopOptions& stop = config.policy.stop;
  read_key(section, "relative_rmse", stop.relative_rmse);
  read_key(section, "relative_width", stop.relative_width);
  const Node* rmse = section.find("rmse");
  if (!rmse || !rmse->is_map()) return read_key(section, "rmse", stop.rmse);
  const std::vector<std::string> names = config.get_modelled_output_names();
  rmse->allow_keys(names);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (const Node* target = rmse->find(names[i])) stop.rmse_by_output[i] = target->positive();
  }
}

void read_budget(const Node& section, Budget& budget) {
  section.allow_keys({"runs", "cost", "time", "points"});
  read_key(section, "runs", budget.runs);
  read_key(section, "cost", budget.cost);
  read_key(section, "points", budget.points);
  if (const Node* time = section.find("time")) budget.seconds = time->seconds();
}

}  // namespace

void read_policy(Node& root, StudyConfig& config) {
  if (const Node* design = root.find("design")) read_design(*design, config);
  if (const Node* goal = root.find("goal")) {
    if (const Node* bounds = goal->find("subject_to")) {
      check_limit(*bounds, bounds->items().size(), kMaxRestrictions, "constraints");
    }
    config.policy.goal = make_robust_goal(
        config.space,
        read_goal(*goal, {config.get_modelled_output_names(), config.get_constants()}));
  }
  if (const Node* stop = root.find("stop")) read_stop(*stop, config);
  if (const Node* budget = root.find("budget")) read_budget(*budget, config.policy.budget);
  if (const auto option_error = check_policy_options(config.space, config.model, config.policy)) {
    root.fail_at(option_error->key, option_error->message);
  }
  if (config.policy.design.pilot.listed.empty()) return;
  Node pilot = root.at("design").at("pilot");
  pilot.erase("file");
  pilot.set("table", Node::scalar(format_listed_points(config)));
  root.set_path("design.pilot", pilot);
}

}  // namespace sonde
