#include "sonde/model/propagation/estimand.h"

namespace sonde {

Estimand make_estimand(const FittedModel& model) {
  const Statistic& statistic = model.statistic();
  Estimand estimand{.kind = statistic.averaged_kind,
                    .level = statistic.level,
                    .include_noise = statistic.includes_noise,
                    .source = &model.run_model(),
                    .unit = model.unit(),
                    .below = statistic.is_below,
                    .or_equal = statistic.is_inclusive};
  // The run distribution is calibrated without the offset, which would hide bounds and lattices.
  if (const ModelParts& parts = estimand.source->parts(); parts.transform.offset) {
    estimand.offset = parts.transform.offset;
    estimand.source = &dynamic_cast<const FittedModel&>(*parts.predictor);
  }
  if (statistic.get_threshold) {
    estimand.offset = [offset = estimand.offset,
                       get_threshold = statistic.get_threshold](const Point& point) {
      return (offset ? offset(point) : 0) - get_threshold(point);
    };
  } else if (!statistic.is_measured() && !estimand.offset &&
             estimand.kind == Statistic::Kind::mean &&
             estimand.source->dataset().domain.type == OutputType::binary) {
    estimand.kind = Statistic::Kind::probability;
    estimand.is_indicator = true;
  }
  return estimand;
}

}  // namespace sonde
