// The fits and their forecasts. `outputs` are variable ids; the caller provides the transactions.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "sonde/space/run.h"
#include "sonde/store/records.h"
#include "sonde/store/sqlite.h"

namespace sonde {

/// Every fit keeps its record, but only the last few keep their estimates.
void insert_fit(Connection& connection, std::span<const std::int64_t> outputs,
                const FitRecord& record, const FitEstimates& estimates);

/// Drops the fits that were made once this batch had been planned.
void drop_fits_from_batch(Connection& connection, int batch);

std::vector<FitRecord> read_fit_history(Connection& connection,
                                        std::span<const std::int64_t> outputs);

/// Those of the last fit.
FitEstimates read_fit_estimates(Connection& connection, std::span<const std::int64_t> outputs);

void insert_forecast(Connection& connection, std::span<const std::int64_t> outputs,
                     const PointForecast& forecast);
/// By PointForecast::first_run.
std::map<std::int64_t, std::shared_ptr<PointForecast>> read_forecasts(
    Connection& connection, std::span<const std::int64_t> outputs);

}  // namespace sonde
