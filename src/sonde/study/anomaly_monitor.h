// Reports each data anomaly of a running study once.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <tuple>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/study/study.h"

namespace sonde {

class AnomalyMonitor {
 public:
  /// Soon after a level shift the model follows it, and the earlier runs may be flagged instead. So
  /// with `repeated`, a segment is reported only after two consecutive checks find it.
  enum class CheckFrequency { once, repeated };
  explicit AnomalyMonitor(CheckFrequency frequency = CheckFrequency::once)
      : frequency_(frequency) {}

  /// Warns of new anomalies. Shifted segments are detected only if `models` is given, which must be
  /// up to date.
  void report_anomalies(Study& study, std::span<const ModelPtr> models = {},
                        std::optional<AnomalyKind> kind_filter = std::nullopt);
  /// Reports outliers only, which affect every answer.
  void report_outliers(Study& study) { report_anomalies(study, {}, AnomalyKind::outlier); }

 private:
  /// Returns whether the anomaly was not reported before.
  bool mark_reported(std::size_t output, const Anomaly& anomaly);

  CheckFrequency frequency_;
  /// The runs of each output's shifted segment at the last check with models.
  std::map<std::size_t, std::vector<std::int64_t>> previous_segments_;
  /// Each output, kind and run that has been reported.
  std::set<std::tuple<std::size_t, AnomalyKind, std::int64_t>> reported_;
};

}  // namespace sonde
