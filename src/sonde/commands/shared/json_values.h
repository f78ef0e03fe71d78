// Points and models as the commands write them in JSON.
#pragma once

#include "sonde/analysis/validation/assessment.h"
#include "sonde/config/study_config.h"
#include "sonde/model/model.h"
#include "sonde/render/json.h"
#include "sonde/study/totals.h"

namespace sonde::commands {

Json make_verdict_json(const ValidationAssessment& verdict, const Diagnostics& evidence);
Json make_counts_json(const RunCounts& runs);
Json make_model_summary_json(const StudyConfig& config, const ModelSummary& model);

}  // namespace sonde::commands
