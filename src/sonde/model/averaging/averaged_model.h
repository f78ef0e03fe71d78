// A model of settings: the statistic of a pointwise model over the random factors, behind the same
// interface, so that searches, fronts and crossings need not know of them.
#pragma once

#include "sonde/model/averaging/averager.h"

namespace sonde {

/// Maps the points at which a model is asked to Settings of the averager's space.
using SettingMap = std::function<Setting(const Point&)>;

/// `averager` was made from `model`. If `to_setting` is null, the points are Settings themselves.
/// The result has no design points, since no run observes an average.
ModelPtr make_averaged_model(const FittedModel& model, std::shared_ptr<const Averager> averager,
                             SettingMap to_setting = nullptr);

/// Whether a setting leaves a factor to be averaged over, or has one with a tolerance.
bool is_random_setting(const Space& space, const Setting& setting);

/// The model's prediction at each location, whose point is a Setting: averaged if it is random.
std::vector<Prediction> predict_settings(const Space& space, const ModelPtr& model,
                                         Locations settings);

}  // namespace sonde
