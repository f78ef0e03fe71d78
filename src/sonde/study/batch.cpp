#include "sonde/study/batch.h"

#include <algorithm>
#include <map>

#include "sonde/analysis/subsample.h"
#include "sonde/model/predict/run_forecast.h"

namespace sonde {
namespace {

/// This many locations measure a coverage to 1.4%. With many outputs there are fewer, to keep what
/// a batch adds to the database near a megabyte.
constexpr std::size_t kMaxForecastLocations = 256;
constexpr std::size_t kMaxForecasts = 4096;

}  // namespace

std::vector<Run> expand_batch(const Batch& batch, std::int64_t first_id) {
  std::vector<Request> requests = batch.requests;
  std::vector<Run> runs;
  for (int round = 0; !requests.empty(); ++round) {
    std::erase_if(requests, [&](const Request& request) { return request.runs <= round; });
    std::int64_t seed_source = 0;
    for (const Request& request : requests) {
      Run run{
          .point = request.location.point, .fidelity = request.location.fidelity, .replication = 0};
      if (std::ranges::count(batch.finalists, request.location) > 0) {
        if (seed_source == 0 || !batch.shares_seeds) seed_source = first_id + std::ssize(runs);
        run.seed_source = seed_source;
      }
      runs.push_back(std::move(run));
    }
    // The models exclude runs that reuse a seed, so the seed source rotates among the finalists.
    if (batch.shares_seeds && !requests.empty())
      std::ranges::rotate(requests, requests.begin() + 1);
  }
  return runs;
}

void forecast_batch(const Space& space, std::span<const ModelPtr> models,
                    const std::string& model_key, std::span<Run> batch) {
  if (models.empty()) return;
  std::map<Location, std::size_t> positions;
  std::vector<std::vector<Run*>> design_points;
  for (Run& run : batch) {
    const auto [entry, is_new] = positions.try_emplace(
        {space.make_point_key(run.point), run.fidelity}, design_points.size());
    if (is_new) design_points.emplace_back();
    design_points[entry->second].push_back(&run);
  }
  const std::vector<std::size_t> selected = subsample_indices(
      design_points.size(), std::min(kMaxForecastLocations, kMaxForecasts / models.size()));

  std::vector<Location> locations;
  std::vector<PointForecast> forecasts;
  for (const std::size_t i : selected) {
    const Run& first = *design_points[i].front();
    locations.push_back({first.point, first.fidelity});
    forecasts.push_back({first.id, model_key});
  }
  for (const ModelPtr& model : models) {
    std::vector<RunForecast> output_forecasts = forecast_runs(*model, locations);
    for (std::size_t k = 0; k < output_forecasts.size(); ++k)
      forecasts[k].outputs.push_back(std::move(output_forecasts[k]));
  }
  for (std::size_t k = 0; k < selected.size(); ++k) {
    const auto shared = std::make_shared<const PointForecast>(std::move(forecasts[k]));
    for (Run* run : design_points[selected[k]]) run->forecast = shared;
  }
}

}  // namespace sonde
