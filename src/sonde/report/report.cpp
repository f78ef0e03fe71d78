#include "sonde/report/report.h"

#include <array>

#include "sonde/analysis/number_format.h"
#include "sonde/report/embedded.h"
#include "sonde/report/sections.h"

namespace sonde::report {
namespace {

struct PageSection {
  const char* id;
  const char* link;
  const char* heading;
  Html (*write)(const Study&, const ReportAnalysis&);
  bool is_primary = false;
};

Sections select_answer_sections(const Study& /*study*/, const ReportAnalysis& analysis) {
  Sections sections = analysis.answer ? analysis.answer->document.sections : Sections();
  std::erase_if(sections, [](const Section& section) { return section.charts.empty(); });
  return sections;
}

template <Sections (*make_sections)(const Study&, const ReportAnalysis&)>
Html render(const Study& study, const ReportAnalysis& analysis) {
  return render_sections(make_sections(study, analysis));
}

constexpr auto kSections = std::to_array<PageSection>({
    {"summary", "Summary", "What was learned", render_summary_section, true},
    {"answer", "Answer", "The answer in detail", render<select_answer_sections>, true},
    {"outcomes", "Outcomes", "The distribution of outcomes", render<make_outcome_sections>, true},
    {"outputs", "Outputs", "The model of each output", render_outputs_section, true},
    {"averages", "Averages", "Averaged over the uncertain inputs", render<make_average_sections>,
     true},
    {"explore", "Explore", "Explore the model", render_explorer_section, true},
    {"sensitivity", "Factors", "Which factors matter", render<make_sensitivity_sections>},
    {"design", "Runs", "Where the runs went", render<make_design_sections>},
    {"progress", "Progress", "Error against runs spent", render<make_progress_sections>},
    {"validation", "Validation", "Validation", render<make_validation_sections>},
    {"levels", "Levels", "Level correlations", render<make_level_sections>},
    {"fidelities", "Fidelities", "Fidelities", render<make_fidelity_sections>},
    {"failures", "Failures", "Failures", render_failures_section},
    {"setup", "Set-up", "How the study was set up", render<make_setup_sections>},
});

Html make_page_head(const Study& study) {
  // The content security policy blocks every network request.
  const char* const policy =
      "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
  return make_element(
      "head",
      make_start_tag("meta", {{"charset", "utf-8"}}) +
          make_start_tag(
              "meta", {{"name", "viewport"}, {"content", "width=device-width, initial-scale=1"}}) +
          make_start_tag("meta", {{"http-equiv", "Content-Security-Policy"}, {"content", policy}}) +
          make_element("title", study.name + kTitleSuffix) +
          make_element("style", Html::verbatim(kStyleSheet)));
}

std::string describe_study_size(const Study& study, const RunCounts& runs) {
  std::vector<std::string> parts = {format_count(runs.ok, "good run")};
  if (runs.failed > 0) parts.push_back(format_rounded(runs.failed) + " failed");
  if (runs.pending > 0) parts.push_back(format_rounded(runs.pending) + " still to come");
  return format_count(study.space().size(), "factor") + ", " +
         format_count(study.output_count(), "output") + ", " + format_list(parts) + ". " +
         study.state_description;
}

}  // namespace

std::string make_page(const Study& study) {
  const ReportAnalysis analysis = analyze_study(study);
  Html links;
  Html sections;
  for (const PageSection& section : kSections) {
    const Html content = section.write(study, analysis);
    if (content.empty()) continue;
    links += make_element("a", section.link, {{"href", std::string("#") + section.id}});
    const Html heading = make_element("h2", section.heading);
    sections += make_element(
        "section", section.is_primary ? heading + content : make_collapsible(heading, content),
        {{"id", section.id}});
  }
  const Html header = make_element("h1", study.name) +
                      make_element("p", describe_study_size(study, analysis.runs)) +
                      make_element("nav", links);
  const Html body =
      make_element("header", header) + make_element("main", sections) +
      make_element("footer", "Made by sonde. This page is complete in itself.") +
      (analysis.outputs.empty() ? Html() : make_element("script", Html::verbatim(kPageScript)));
  return kPagePrefix +
         make_element("html", make_page_head(study) + make_element("body", body), {{"lang", "en"}})
             .markup() +
         '\n';
}

}  // namespace sonde::report
