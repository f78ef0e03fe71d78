// The parts of the page. Each is empty if the study has nothing for it.
#pragma once

#include "sonde/report/html.h"
#include "sonde/report/report_analysis.h"

namespace sonde::report {

/// The warnings, and then the goal's answer or else the outputs' cards.
Html render_summary_section(const Study& study, const ReportAnalysis& analysis);
/// The outputs' cards, if the summary does not have them.
Html render_outputs_section(const Study& study, const ReportAnalysis& analysis);
/// The sliders, and the curves and maps that follow them.
Html render_explorer_section(const Study& study, const ReportAnalysis& analysis);
Html render_failures_section(const Study& study, const ReportAnalysis& analysis);

/// The outputs against the chosen factors, if others are random.
Sections make_average_sections(const Study& study, const ReportAnalysis& analysis);
/// The distribution of each outcome, if some factors are random.
Sections make_outcome_sections(const Study& study, const ReportAnalysis& analysis);
Sections make_sensitivity_sections(const Study& study, const ReportAnalysis& analysis);
/// The distribution of runs and replications over the space.
Sections make_design_sections(const Study& study, const ReportAnalysis& analysis);
/// The error against the runs spent.
Sections make_progress_sections(const Study& study, const ReportAnalysis& analysis);
Sections make_validation_sections(const Study& study, const ReportAnalysis& analysis);
Sections make_level_sections(const Study& study, const ReportAnalysis& analysis);
Sections make_fidelity_sections(const Study& study, const ReportAnalysis& analysis);
/// The factors, the restrictions and the models.
Sections make_setup_sections(const Study& study, const ReportAnalysis& analysis);

}  // namespace sonde::report
