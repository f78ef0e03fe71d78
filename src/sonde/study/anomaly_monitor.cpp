#include "sonde/study/anomaly_monitor.h"

#include <algorithm>
#include <utility>

#include "sonde/base/text.h"

namespace sonde {

void AnomalyMonitor::report_anomalies(Study& study, std::span<const ModelPtr> models,
                                      std::optional<AnomalyKind> kind_filter) {
  if (!study.has_warning_handler()) return;
  const StudyConfig& config = study.config();
  for (std::size_t k = 0; k < config.outputs.size(); ++k) {
    const std::string& name = config.outputs[k].name;
    const FittedModel* model = models.empty() ? nullptr : models[k].get();
    const std::vector<std::int64_t> previous_segment =
        model != nullptr ? std::exchange(previous_segments_[k], {}) : std::vector<std::int64_t>();
    for (const Anomaly& anomaly : find_anomalies(config.space, study.runs(), k, name, model)) {
      if (kind_filter && anomaly.kind != kind_filter) continue;
      if (anomaly.kind == AnomalyKind::segment && frequency_ == CheckFrequency::repeated) {
        previous_segments_[k] = anomaly.runs;
        if (!std::ranges::binary_search(previous_segment, anomaly.runs[anomaly.runs.size() / 2]))
          continue;
      }
      const std::string text = name + ": " + anomaly.text;
      if (mark_reported(k, anomaly)) study.warn_once(make_printable(text, 4 * text.size()));
    }
  }
}

bool AnomalyMonitor::mark_reported(std::size_t output, const Anomaly& anomaly) {
  if (anomaly.runs.empty()) return reported_.emplace(output, anomaly.kind, 0).second;
  std::size_t new_count = 0;
  for (const std::int64_t run : anomaly.runs) {
    new_count += reported_.emplace(output, anomaly.kind, run).second ? 1 : 0;
  }
  // A segment that overlaps a reported one is not new.
  return anomaly.kind == AnomalyKind::segment ? new_count == anomaly.runs.size() : new_count > 0;
}

}  // namespace sonde
