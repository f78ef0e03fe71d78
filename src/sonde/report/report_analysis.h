// The analyses that the report's sections share.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sonde/analysis/forecast.h"
#include "sonde/analysis/sensitivity.h"
#include "sonde/analysis/validation/assessment.h"
#include "sonde/policy/answer.h"
#include "sonde/policy/policy.h"
#include "sonde/report/report.h"
#include "sonde/study/totals.h"

namespace sonde::report {

struct OutputAnalysis {
  /// Index into the study's outputs.
  std::size_t index = 0;
  std::string name;
  ModelPtr model;
  Accuracy accuracy;
  Validation validation;
  ValidationAssessment assessment;
  Sensitivity sensitivity;
  Forecast forecast;
  /// Where the predicted mean is lowest and where highest, outside the region where runs fail.
  Point lowest, highest;
};

struct ReportAnalysis {
  RunCounts runs;
  bool fails_in_a_region = false;
  /// Those that are shown; empty if there are no models.
  std::vector<OutputAnalysis> outputs;
  /// The answer to the study's goal.
  std::optional<Answer> answer;
  /// For each factor, its largest total Sobol' index over those outputs.
  std::vector<double> influence;
  /// The factors that are free to vary, the most influential first.
  std::vector<std::size_t> ranking;

  std::optional<Point> get_best_setting() const { return answer ? answer->setting : std::nullopt; }
  /// The output's name, unless it is the only one.
  std::string get_heading(const OutputAnalysis& output) const {
    return outputs.size() > 1 ? output.name : "";
  }
};

ReportAnalysis analyze_study(const Study& study);

}  // namespace sonde::report
