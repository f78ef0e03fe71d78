// The members of Study that fit the models and record their history.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/model/derived/derive.h"
#include "sonde/study/study.h"

namespace sonde {
namespace {

std::vector<std::string> get_derived_keys(const StudyConfig& config) {
  std::vector<std::string> keys;
  keys.reserve(config.derived.size());
  for (const DerivedOutput& output : config.derived) keys.push_back(output.key);
  return keys;
}

/// Gives the record an error for each of today's derived outputs; NaN for one that it never had.
void align_derived(FitRecord& record, const std::vector<std::string>& keys) {
  const FitRecord stored = record;
  const std::size_t measured = stored.rmse.size() - stored.derived.size();
  record.derived = keys;
  record.rmse.resize(measured);
  record.relative_rmse.resize(measured);
  for (const std::string& key : keys) {
    const std::size_t k =
        measured + (std::ranges::find(stored.derived, key) - stored.derived.begin());
    record.rmse.push_back(k < stored.rmse.size() ? stored.rmse[k] : kNaN);
    record.relative_rmse.push_back(k < stored.rmse.size() ? stored.relative_rmse[k] : kNaN);
  }
}

/// Keeps the elements at `indices`, in that order, and those from `measured_count` on.
template <class T>
void select_elements(std::vector<T>& values, std::span<const std::size_t> indices,
                     std::size_t measured_count) {
  if (values.empty()) return;
  std::vector<T> selected;
  selected.reserve(indices.size());
  for (const std::size_t k : indices) selected.push_back(std::move(values[k]));
  selected.insert(selected.end(), values.begin() + measured_count, values.end());
  values = std::move(selected);
}

}  // namespace

void Study::align_history() {
  for (FitRecord& fit_record : state_.history) align_derived(fit_record, get_derived_keys(config_));
}

Study Study::select_outputs(const StudyConfig& subset) && {
  const std::vector<std::string> names = config_.output_names();
  std::vector<std::size_t> indices;
  for (const std::string& name : subset.output_names())
    indices.push_back(std::ranges::find(names, name) - names.begin());
  const auto select = [&](auto& values) { select_elements(values, indices, names.size()); };
  // The constructor has applied the other outputs' domains, and checked the keys, which depend on
  // all outputs.
  Study part(subset, {}, journal_, warn_);
  part.state_ = std::move(state_);
  part.totals_ = totals_;
  std::map<std::int64_t, std::shared_ptr<PointForecast>> forecasts;
  for (Run& run : part.state_.runs) {
    select(run.result.outputs);
    if (!run.forecast) continue;
    std::shared_ptr<PointForecast>& forecast = forecasts[run.forecast->first_run];
    if (!forecast) {
      forecast = std::make_shared<PointForecast>(*run.forecast);
      select(forecast->outputs);
    }
    run.forecast = forecast;
  }
  for (FitRecord& record : part.state_.history) {
    select(record.rmse);
    select(record.relative_rmse);
  }
  select(part.state_.estimates.states);
  part.align_history();
  return part;
}

bool Study::has_current_estimates() const {
  return !state_.estimates.states.empty() && state_.estimates.good_runs == totals_.all.ok &&
         !history().empty() && history().back().runs == totals_.all.finished();
}

bool Study::refit() {
  if (models_current_) return false;
  models_.clear();
  accuracy_.clear();
  std::vector<Dataset> datasets = config_.make_datasets(runs());
  bool fitted = false;
  if (std::ranges::none_of(datasets, [](const Dataset& each) { return each.points.empty(); })) {
    const std::vector<StoredParameters>& states = state_.estimates.states;
    const Space space = config_.make_model_space(runs());
    if (has_current_estimates())
      models_ = restore_models(space, datasets, config_.model, states, fallback_);
    fitted = models_.empty();
    if (fitted) models_ = fit_models(space, std::move(datasets), config_.model, states, fallback_);
    add_derived_models(!fitted);
    // A derived output that is new to the study has no error on record yet.
    const auto is_unknown = [](double rmse) { return std::isnan(rmse); };
    fitted =
        fitted || std::ranges::any_of(std::span(history().back().rmse).last(config_.derived.size()),
                                      is_unknown);
    if (fitted) record_fit();
  }
  for (const ModelPtr& model : models_) {
    const std::string& notice = model->summary().fallback_warning;
    if (!notice.empty()) warn_once(model->dataset().name + ": " + notice);
  }
  models_current_ = true;
  return fitted;
}

void Study::add_derived_models(bool restores) {
  std::vector<StoredParameters> states;
  states.reserve(config_.derived.size());
  for (const DerivedOutput& output : config_.derived)
    states.push_back(state_.estimates.derived_states[output.key]);
  std::vector<ModelPtr> models = std::exchange(models_, {});
  const Space space = config_.make_model_space(runs());
  const std::vector<ModelPtr> derived = derive_models(
      {space, config_.model, runs(), models, states, restores, fallback_}, config_.derived);
  models.insert(models.end(), derived.begin(), derived.end());
  models_ = std::move(models);
}

bool Study::try_refit() {
  try {
    return refit();
  } catch (const UndefinedFormula&) {
    throw;
  } catch (const InputError& error) {
    // If the models exist, the fit succeeded and the error came from the database.
    if (!models_.empty()) throw;
    warn_once(std::string("no model can be fitted to the runs so far: ") + error.what());
    return false;
  }
}

void Study::record_fit() {
  accuracy_ = estimate_accuracy(make_context());
  FitRecord fit_record{.batch = last_seen_batch_.value_or(progress().next_batch - 1),
                       .runs = totals_.all.finished(),
                       .points = count_points(config_.space, runs()),
                       .cost = totals_.cost(compute_fidelity_costs()),
                       .derived = get_derived_keys(config_)};
  state_.estimates = {.model_key = estimates_key_, .good_runs = totals_.all.ok};
  for (std::size_t k = 0; k < models_.size(); ++k) {
    const auto [rmse, spread] = accuracy_.at(k);
    fit_record.rmse.push_back(rmse);
    fit_record.relative_rmse.push_back(spread > 0 ? rmse / spread : kNaN);
    if (k < config_.outputs.size()) {
      state_.estimates.states.push_back(serialize_parameters(*models_[k]));
    } else {
      state_.estimates.derived_states[fit_record.derived[k - config_.outputs.size()]] =
          serialize_parameters(*models_[k]);
    }
  }
  std::erase_if(state_.history, [&](const FitRecord& old) { return old.runs >= fit_record.runs; });
  state_.history.push_back(fit_record);
  journal_.save_fit(fit_record, state_.estimates);
}

}  // namespace sonde
