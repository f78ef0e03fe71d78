// A study as one HTML page that needs no network. docs/analysis.md says what is on it.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "sonde/policy/options.h"
#include "sonde/policy/study_context.h"

namespace sonde::report {

/// More outputs than this would make the page too long to read and too large to send.
inline constexpr std::size_t kMaxOutputs = 10;

/// Every page starts with the prefix, and its title ends with the suffix.
inline constexpr const char* kPagePrefix = "<!doctype html>\n";
inline constexpr const char* kTitleSuffix = " – sonde report";

/// Each output's estimated RMSE at one run count.
struct Progress {
  double runs = 0;
  std::vector<double> rmse;
};

/// Refers to its first two members, and must not outlive them.
struct Study {
  /// It has no models if there is no good run yet.
  const StudyContext& context;
  const PolicyOptions& policy;
  std::string name;
  std::vector<std::string> outputs;
  /// Cheapest first; empty if there is just one.
  std::vector<std::string> fidelities;
  /// Oldest first.
  std::vector<Progress> history;
  /// Whether the study has finished, and why, as a sentence.
  std::string state_description;
  /// The indices of the outputs to show. By default all, or the goal's and then the first few.
  std::vector<std::size_t> shown_outputs;
  /// The number of trailing outputs that are factors used by the goal.
  std::size_t hidden_output_count = 0;
  /// Warnings about the data, such as discarded runs, in whole sentences.
  std::vector<std::string> warnings;
  /// What each derived output is, as a sentence, by its name.
  std::map<std::string, std::string> definitions;
  /// Whether to quote text from the simulator or its command line, which may be confidential.
  bool show_details = false;

  std::size_t output_count() const { return outputs.size() - hidden_output_count; }
  const Space& space() const { return context.space; }
};

/// The same study always gives the same page.
std::string make_page(const Study& study);

}  // namespace sonde::report
