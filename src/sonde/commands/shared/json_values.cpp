#include "sonde/commands/shared/json_values.h"

#include "sonde/base/text.h"

namespace sonde::commands {

Json make_verdict_json(const ValidationAssessment& verdict, const Diagnostics& evidence) {
  Json json{{"trust", get_enum_name(kValidationStatuses, verdict.status)},
            {"cause", get_enum_name(kValidationCauses, verdict.cause)},
            {"verdict", trim(verdict.headline + " " + join(verdict.reasons, " "))},
            {"anomalies", Json::array()}};
  for (const Anomaly& anomaly : evidence.anomalies) {
    json["anomalies"].push_back({{"kind", get_enum_name(kAnomalyKinds, anomaly.kind)},
                                 {"runs", anomaly.runs},
                                 {"text", anomaly.text}});
  }
  return json;
}

Json make_counts_json(const RunCounts& runs) {
  return {{"ok", runs.ok}, {"failed", runs.failed}, {"pending", runs.pending}};
}

Json make_model_summary_json(const StudyConfig& config, const ModelSummary& model) {
  Json json{{"description", model.description},
            {"structures", Json::array()},
            {"hyperparameters", model.hyperparameters},
            {"log_likelihood", model.log_likelihood},
            {"level_correlations", Json::object()},
            {"fidelity_links", Json::array()},
            {"sparse", model.sparse},
            {"deterministic", model.deterministic},
            {"notes", model.notes},
            {"troubles", model.warnings},
            {"jitter", model.jitter}};
  for (const StructureWeight& structure : model.structures) {
    json["structures"].push_back(
        {{"description", structure.description}, {"weight", structure.weight}});
  }
  for (const LevelCorrelations& correlations : model.level_correlations) {
    json["level_correlations"][correlations.factor] = {{"levels", correlations.levels},
                                                       {"matrix", correlations.matrix}};
  }
  for (std::size_t i = 0; i < model.fidelity_links.size(); ++i) {
    json["fidelity_links"].push_back({{"lower", config.fidelities.at(i).name},
                                      {"upper", config.fidelities.at(i + 1).name},
                                      {"scale", model.fidelity_links[i].scale},
                                      {"correlation", model.fidelity_links[i].correlation}});
  }
  return json;
}

}  // namespace sonde::commands
