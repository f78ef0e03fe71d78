#include "sonde/model/predict/statistics/run_distribution.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "sonde/base/parallel.h"
#include "sonde/base/text.h"
#include "sonde/model/predict/statistics/correction.h"
#include "sonde/model/predict/statistics/exceedance_scan.h"
#include "sonde/model/predict/statistics/required_runs.h"

namespace sonde {

using gp::Correction;
using gp::ResidualMoments;

struct RunDistribution::Fit {
  Fit(Space input_space, const FittedModel& input_model)
      : space(std::move(input_space)),
        model(input_model),
        support(model),
        loo(model.compute_loo()),
        covariates(space, loo),
        moments(space.fidelity_count) {
    const std::vector<DesignPoint>& design_points = model.dataset().points;
    for (std::size_t i = 0; i < design_points.size(); ++i) {
      std::vector<double>& values = observed[design_points[i].location];
      for (const Replicate& run : design_points[i].replicates)
        values.push_back(run.value / run.weight);
      std::ranges::sort(values);
      ResidualMoments point_moments = compute_moments(i);
      if ((point_moments.shape.values + point_moments.shape.variances).allFinite())
        moments[design_points[i].location.fidelity].push_back(std::move(point_moments));
    }
    corrections = fit_corrections([](std::size_t /*design_point*/) { return true; });
    for (int fidelity = 0; fidelity < space.fidelity_count; ++fidelity)
      scans.push_back({scan_exceedances(fidelity, -1), scan_exceedances(fidelity, 1)});
  }

  // Where a point's own runs are worth many times the prediction from the others, that prediction's
  // error would hide the noise's shape. Each run then has little influence on the full fit.
  ResidualMoments compute_moments(std::size_t index) const {
    constexpr double kMinInformationRatio = 10;
    const DesignPoint& design_point = model.dataset().points[index];
    const double runs = design_point.summary.count;
    const bool is_isolated = runs * model_fraction(loo[index].prediction, 1) > kMinInformationRatio;
    const PredictiveDistribution predictive =
        is_isolated ? model.predict_distributions({&design_point.location, 1})[0]
                    : PredictiveDistribution(loo[index]);
    ResidualMoments result = compute_residual_moments(
        design_point, predictive, is_isolated ? std::sqrt((runs + 1) / (runs - 1)) : 1, support);
    result.design_point = index;
    result.shape.covariates =
        covariates.evaluate(design_point.location.point, predictive.prediction);
    return result;
  }

  /// One for each fidelity.
  std::vector<Correction> fit_corrections(
      const std::function<bool(std::size_t)>& is_included) const {
    std::vector<Correction> results;
    for (const std::vector<ResidualMoments>& fidelity_moments : moments) {
      std::vector<ResidualMoments> included;
      std::ranges::copy_if(fidelity_moments, std::back_inserter(included), is_included,
                           &ResidualMoments::design_point);
      results.push_back(fit_correction(included, covariates.get_prior_weights(),
                                       count_runs_per_seed(model.dataset())));
    }
    return results;
  }

  gp::ExceedanceScan scan_exceedances(int fidelity, int sign) const {
    const Correction& correction = corrections[fidelity];
    const double runs_per_seed = count_runs_per_seed(model.dataset());
    std::vector<gp::ScanPoint> points;
    for (const ResidualMoments& point_moments : moments[fidelity]) {
      const gp::LocalCorrection local = correction.evaluate(point_moments.shape.covariates);
      gp::ScanPoint& point = points.emplace_back(
          model.dataset().points[point_moments.design_point].location.point,
          point_moments.compute_run_weight(correction.thresholds[sign > 0]) / runs_per_seed);
      // A run at a point mass counts by its less extreme score.
      for (const std::array<double, 2>& scores : point_moments.scores)
        point.scores.push_back(sign * local.to_true_score(scores[sign < 0]));
    }
    return {space, points};
  }

  RunStatistics evaluate(const Location& location, const PredictiveDistribution& predictive,
                         std::span<const Correction> by_fidelity) const {
    const Correction& correction = by_fidelity[location.fidelity];
    const Eigen::VectorXd positions = covariates.evaluate(location.point, predictive.prediction);
    const gp::LocalCorrection local = correction.evaluate(positions);
    RunStatistics statistics{predictive, local,
                             local,      correction.variance_deviation.evaluate(positions),
                             &support,   correction.runs};
    statistics.new_run_correction.center = gp::RankCorrection(local.shape.mean.cwiseProduct(
        gp::compute_shape_gains(model_fraction(predictive.prediction, 1))));
    return statistics;
  }

  const Space space;
  const FittedModel& model;
  gp::Support support;
  const std::vector<LooPrediction>& loo;
  gp::Covariates covariates;
  /// See RunStatistics::observed.
  std::map<Location, std::vector<double>> observed;
  /// These are by fidelity.
  std::vector<std::vector<ResidualMoments>> moments;
  std::vector<Correction> corrections;
  std::vector<std::array<gp::ExceedanceScan, 2>> scans;
};

RunDistribution::RunDistribution(const Space& space, const FittedModel& model)
    : fit_(std::make_unique<Fit>(space, model)) {}

RunDistribution::~RunDistribution() = default;

RunStatistics RunDistribution::evaluate(const Location& location,
                                        const PredictiveDistribution& predictive) const {
  RunStatistics statistics = fit_->evaluate(location, predictive, fit_->corrections);
  for (const int side : {0, 1})
    statistics.correction.shifts[side] =
        fit_->scans[location.fidelity][side].evaluate(location.point);
  const auto observed = fit_->observed.find(location);
  if (observed != fit_->observed.end() && predictive.prediction.noise_variance > 0)
    statistics.observed = observed->second;
  return statistics;
}

void RunDistribution::visit(std::span<const Location> locations, const Visitor& visitor) const {
  constexpr std::size_t kChunk = 4096;
  for (std::size_t start = 0; start < locations.size(); start += kChunk) {
    const auto part = locations.subspan(start, std::min(kChunk, locations.size() - start));
    const std::vector<PredictiveDistribution> predictives = fit_->model.predict_distributions(part);
    parallel_for(part.size(),
                 [&](std::size_t i) { visitor(start + i, evaluate(part[i], predictives[i])); });
  }
}

void RunDistribution::visit_loo(const Visitor& visitor) const {
  const std::vector<DesignPoint>& design_points = fit_->model.dataset().points;
  parallel_for(kFoldCount, [&](std::size_t fold) {
    const auto corrections = fit_->fit_corrections(
        [=](std::size_t design_point) { return design_point % kFoldCount != fold; });
    for (std::size_t i = fold; i < design_points.size(); i += kFoldCount) {
      visitor(i, fit_->evaluate(design_points[i].location, fit_->loo[i], corrections));
    }
  });
}

double RunDistribution::independent_runs() const {
  return fit_->corrections[fit_->model.dataset().points.back().location.fidelity].runs;
}

std::string RunDistribution::get_caveat(double level) const {
  return describe_run_shortage(fit_->model, level, "The " + format_number(level) + " quantile");
}

double count_runs_per_seed(const Dataset& dataset) {
  if (!dataset.common_random_numbers) return 1;
  std::set<int> seeds;
  double runs = 0;
  for (const DesignPoint& design_point : dataset.points) {
    runs += design_point.summary.count;
    for (const Replicate& run : design_point.replicates) seeds.insert(run.number);
  }
  return runs / static_cast<double>(seeds.size());
}

}  // namespace sonde
