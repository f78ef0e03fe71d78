// The sections of the status on failed, retried and discarded runs, and on simulator versions.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/commands/status/status.h"

namespace sonde::commands {
namespace {

constexpr std::size_t kMaxRunListLength = 120;
constexpr std::size_t kMaxHistoryRows = 10;

std::string format_run_list(std::span<const std::int64_t> runs) {
  return (runs.size() == 1 ? "run " : "runs ") +
         make_printable(format_run_ranges(runs), kMaxRunListLength);
}

Section make_failures_section(const Snapshot& study) {
  std::map<std::string, std::vector<const Run*>> by_cause;
  for (const Run& run : study.runs) {
    if (run.result.status == RunStatus::failed) by_cause[run.result.cause].push_back(&run);
  }
  std::vector<std::pair<std::string, std::vector<const Run*>>> groups(by_cause.begin(),
                                                                      by_cause.end());
  std::ranges::stable_sort(groups, std::greater(),
                           [](const auto& group) { return group.second.size(); });
  Section section{.data = {{"failures", Json::array()}}};
  for (const auto& [cause, runs] : groups) {
    const Run& last = *runs.back();
    section.data["failures"].push_back({{"cause", cause},
                                        {"runs", runs.size()},
                                        {"last_run", last.id},
                                        {"detail", last.result.detail}});
    section.add_row(
        {format_count(static_cast<double>(runs.size()), "run"), cause,
         fmt::format("last in run {}, at {}", last.id, study.config.space.describe(last.point))});
  }
  if (groups.empty()) return section;
  const Run& example = *groups.front().second.back();
  std::istringstream detail{std::string(trim(example.result.detail))};
  for (std::string line; std::getline(detail, line);) {
    section.add_finding(fmt::format("run {}: {}", example.id, make_printable(line, 400)));
  }
  section.add_finding("Once the simulator is fixed, `sonde retry` has them made again.");
  return section;
}

Section make_retries_section(const Snapshot& study) {
  std::map<std::string, std::vector<std::int64_t>> groups;
  for (const auto& [run, cause] : study.retried_failures) {
    std::vector<std::int64_t>& runs = groups[cause];
    if (runs.empty() || runs.back() != run) runs.push_back(run);
  }
  Section section{.data = {{"retried", Json::array()}}};
  for (const auto& [cause, runs] : groups) {
    section.add_row({cause, format_run_list(runs)});
    section.data["retried"].push_back(
        {{"cause", cause}, {"runs", runs.size()}, {"numbers", format_run_ranges(runs)}});
  }
  return section;
}

Section make_discards_section(const Snapshot& study) {
  Section section{.data = {{"discarded", study.discarded.size()}}};
  if (!study.discarded.empty()) section.add_row({format_run_list(study.discarded)});
  return section;
}

/// Its table has the latest version first.
Section make_versions_section(const Snapshot& study) {
  Section section{.data = {{"versions", Json::array()}}};
  std::span<const SourceFile> previous_files;
  for (const SimulatorVersion& version : study.versions) {
    const std::string names = join(find_changed_files(previous_files, version.files));
    const bool is_first = std::exchange(previous_files, version.files).empty();
    if (version.runs.empty()) continue;
    section.table.insert(section.table.begin(),
                         {fmt::format("version {}", version.number), format_run_list(version.runs),
                          is_first ? names : "differs in " + names});
    Json files = Json::object();
    for (const SourceFile& file : version.files) files[file.name] = file.checksum;
    section.data["versions"].push_back({{"version", version.number},
                                        {"runs", version.runs.size()},
                                        {"numbers", format_run_ranges(version.runs)},
                                        {"files", files}});
  }
  return section;
}

}  // namespace

void add_run_history(const Snapshot& study, Document& document) {
  const auto add = [&](const char* heading, Section section) {
    if (!section.table.empty()) section.heading = heading;
    if (section.table.size() > kMaxHistoryRows) {
      section.findings.insert(
          section.findings.begin(),
          fmt::format("For {} more, see --json.", section.table.size() - kMaxHistoryRows));
      section.table.resize(kMaxHistoryRows);
    }
    document.sections.push_back(std::move(section));
  };
  add("Failures by cause", make_failures_section(study));
  add("Earlier failures, since retried", make_retries_section(study));
  add("Discarded", make_discards_section(study));
  add("Simulator", make_versions_section(study));
}

}  // namespace sonde::commands
